#pragma once

#include <dualbeat/base/containers.h>
#include <dualbeat/base/error.h>
#include <dualbeat/base/text.h>
#include <dualbeat/base/vec3.h>
#include <dualbeat/input/bounds.h>
#include <dualbeat/input/parameter_input.h>

#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>

namespace dealii {
class ParameterHandler;
namespace Patterns {
class PatternBase;
}
} // namespace dealii

namespace dualbeat {

/// Where a subsection's entries were set, for messages about them at any later time.
struct Origin {
  std::string section, place;
  std::map<std::string, std::string> entry_places;

  bool is_set(const std::string &entry) const { return entry_places.count(entry) > 0; }

  /// About the subsection as a whole if `entry` is empty.
  template <class... Parts>
  std::string about(const std::string &entry, const Parts &...parts) const
  {
    return concat(is_set(entry) ? entry_places.at(entry) : place, ": ", section,
                  entry.empty() || section.empty() ? "" : "/", entry, ": ", parts...);
  }
  template <class... Parts>
  Error error(const std::string &entry, const Parts &...parts) const
  {
    return input_error(about(entry, parts...));
  }
};

/// A subsection of the parameter file, as a front end to deal.II's ParameterHandler.
///
/// Each entry is declared on the root section's handler with a pattern, and with an action that sets the
/// variable that is bound to it. That variable's value when it is bound is the default. The front end adds
/// what the handler lacks: any letter case, subsections that the user names, repeats, and messages with line
/// and cure.
class Section {
public:
  struct Entry {
    std::string name, unit, description, allowed;
    std::shared_ptr<const dealii::Patterns::PatternBase> pattern;
    /// The value as the pattern spells it. Throws an Error that says what is wrong with it.
    std::function<std::string(const Statement &)> normalize;
    /// Nothing for an optional entry that is not set.
    std::function<std::optional<std::string>()> print;
    std::vector<int> sources{}; ///< the files that have set it
    std::string alias{};        ///< another name for it
    bool is_listed = false;     ///< whether it is printed even if it is not set
  };
  /// Any number of subsections "PREFIX NAME".
  struct Family {
    std::string prefix, description;
    std::function<void(Section &, const std::string &name)> declare_member;
  };

  /// The root section of a file.
  explicit Section(const std::string &file);

  /// Holds the whole file's entries, with the values that were set.
  const dealii::ParameterHandler &handler() const { return *shared_handler; }

  /// Declares a subsection, which `summary` describes in the reference.
  Section &subsection(const std::string &title, const std::string &summary);
  /// Returns a subsection that has been declared, so that entries can be added to it.
  Section &operator[](const std::string &title);
  bool is_set(const std::string &entry) const { return origin.is_set(entry); }
  /// Keeps `copy` equal to this section's origin.
  void track(Origin &copy);

  /// Each `add` declares an entry and binds it to `value`, which must stay where it is. `text` describes it.
  void add(const std::string &entry, double &value, const std::string &unit, Bounds bounds,
           const std::string &text);
  void add(const std::string &entry, int &value, Bounds bounds, const std::string &text);
  void add(const std::string &entry, Vec3 &value, const std::string &unit, Bounds bounds,
           const std::string &text);
  void add(const std::string &entry, std::array<double, 2> &value, const std::string &unit, Bounds bounds,
           const std::string &text);
  void add(const std::string &entry, std::vector<double> &value, const std::string &unit, Bounds bounds,
           const std::string &text);
  void add(const std::string &entry, std::array<int, 2> &value, Bounds bounds, const std::string &text);
  void add(const std::string &entry, std::array<int, 3> &value, Bounds bounds, const std::string &text);
  void add(const std::string &entry, std::optional<double> &value, const std::string &unit, Bounds bounds,
           const std::string &text);
  void add(const std::string &entry, std::optional<Vec3> &value, const std::string &unit, Bounds bounds,
           const std::string &text);
  void add_text(const std::string &entry, std::string &value, const std::string &text);
  /// The path is made absolute, starting from the file that sets it.
  void add_input_path(const std::string &entry, Path &value, const std::string &text);
  void add_choice(const std::string &entry, std::string &value, const std::vector<std::string> &choices,
                  const std::string &text);
  /// One of `choices`, or else the absolute path of a file.
  void add_choice_or_file(const std::string &entry, std::string &value,
                          const std::vector<std::string> &choices, const std::string &text);
  /// A list of some of `choices`. `set` may refuse it by an Error.
  void add_subset(const std::string &entry, const std::vector<std::string> &choices,
                  const std::string &allowed, const std::string &text,
                  const std::function<std::vector<bool>()> &get,
                  const std::function<void(const std::vector<bool> &)> &set);
  /// One count, three for a grid, or "auto" for none.
  void add_counts(const std::string &entry, Bounds bounds, const std::string &text,
                  const std::function<std::vector<int>()> &get,
                  const std::function<void(const std::vector<int> &)> &set);

  /// `choices` are in the order of the enumeration.
  template <class Enum>
  void add_choice(const std::string &entry, Enum &value, const std::vector<std::string> &choices,
                  const std::string &text)
  {
    add_selection(
        entry, choices, text, [&value] { return static_cast<int>(value); },
        [&value](int choice) { value = static_cast<Enum>(choice); });
  }

  /// Member has a `name` and a `declare(Section &)`.
  template <class Member>
  void add_family(const std::string &prefix, std::deque<Member> &members, const std::string &summary)
  {
    families.push_back({prefix, summary, [&members](Section &section, const std::string &member_name) {
                          members.emplace_back().name = member_name;
                          members.back().declare(section);
                        }});
  }

  /// Carries out a statement, or throws an Error that names its place and the cure.
  void apply(const Statement &statement, std::size_t depth = 0);

  static int parse_choice(const std::string &text, const std::vector<std::string> &choices);
  /// The file that a statement for add_choice_or_file names, if it is none of the choices and looks like one.
  static std::optional<Path> file_named_by(const Statement &statement,
                                           const std::vector<std::string> &choices);
  /// A statement's path without the escapes of deal.II's JSON, before there is a section to match it against.
  static std::vector<std::string> plain_path(const Statement &statement);

  std::string name, description;
  std::vector<Entry> entries;
  std::list<Section> subsections;
  std::vector<Family> families;
  /// False if the reference shows the same entries elsewhere.
  bool documented = true;

private:
  Section(const Section &parent, const std::string &title);
  /// Declares it on the handler, which calls `action` with each value that it accepts.
  void declare(Entry entry, const std::function<void(const std::string &)> &action);
  /// Runs `work` with the handler in this subsection.
  void in_subsection(const std::function<void(dealii::ParameterHandler &)> &work) const;
  /// `count` numbers, or if `optional` also none. T is int or double.
  template <class T>
  void add_numbers(const std::string &entry, int count, bool optional, const std::string &unit, Bounds bounds,
                   const std::string &text, const std::function<std::vector<T>()> &get,
                   const std::function<void(const std::vector<T> &)> &set);
  void add_selection(const std::string &entry, const std::vector<std::string> &choices,
                     const std::string &text, const std::function<int()> &get,
                     const std::function<void(int)> &set);
  Section *find_subsection(const std::string &title, const std::string &place);
  Entry *find_entry(const std::string &title);
  void assign(Entry &entry, const Statement &statement);
  [[noreturn]] void reject_unknown(const Statement &statement, std::size_t depth) const;

  std::shared_ptr<dealii::ParameterHandler> shared_handler;
  std::vector<std::string> titles; ///< from the root to here
  Origin origin;
  Origin *tracked = nullptr;
};

/// By "Section/Entry"; empty for an optional entry that is not set.
using ParameterValues = std::map<std::string, std::string>;
ParameterValues parameter_values(const Section &root);

enum class ParameterFormat { prm, json, markdown };
std::string print_parameters(const Section &root, ParameterFormat format);
/// In .prm form, only the entries that a statement has set.
std::string print_set_parameters(const Section &root);

} // namespace dualbeat

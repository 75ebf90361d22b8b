#pragma once

#include <dualbeat/base/containers.h>
#include <dualbeat/base/error.h>
#include <dualbeat/base/text.h>
#include <dualbeat/base/vec3.h>
#include <dualbeat/io/parameter_input.h>

#include <deque>
#include <functional>
#include <list>
#include <map>

namespace dualbeat {

/// The numbers that an entry allows.
struct Bounds {
  static constexpr double huge = 1e12;
  double lower = -huge, upper = huge;
  bool lower_excluded = false;

  static Bounds positive() { return {0, huge, true}; }
  static Bounds at_least(double lower) { return {lower, huge}; }
  bool allow(double value) const
  {
    return (lower_excluded ? value > lower : value >= lower) && value <= upper;
  }
  std::string text() const;
};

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

/// A subsection of the parameter file, whose entries are bound to the variables that they set.
/// A variable's value when it is bound is the entry's default.
class Section {
public:
  struct Entry {
    std::string name, unit, description, allowed;
    /// Throws an Error that says what is wrong with the value.
    std::function<void(const Statement &)> parse;
    /// Nothing for an optional entry that is not set.
    std::function<std::optional<std::string>()> print;
    std::vector<int> sources{}; ///< the files that have set it
  };
  /// Any number of subsections "PREFIX NAME".
  struct Family {
    std::string prefix, description;
    std::function<void(Section &, const std::string &name)> declare_member;
  };

  /// The root section of a file.
  explicit Section(const std::string &file) { origin.place = file; }

  Section &subsection(const std::string &title, const std::string &summary);
  /// Keeps `copy` equal to this section's origin.
  void track(Origin &copy);

  void add(const std::string &entry, double &value, const std::string &unit, Bounds bounds,
           const std::string &text);
  void add(const std::string &entry, int &value, Bounds bounds, const std::string &text);
  void add(const std::string &entry, Vec3 &value, const std::string &unit, Bounds bounds,
           const std::string &text);
  void add(const std::string &entry, std::array<double, 2> &value, const std::string &unit, Bounds bounds,
           const std::string &text);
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
  void add_custom(Entry entry) { entries.push_back(std::move(entry)); }

  /// `choices` are in the order of the enumeration.
  template <class Enum>
  void add_choice(const std::string &entry, Enum &value, const std::vector<std::string> &choices,
                  const std::string &text)
  {
    add_custom(
        {entry, "", text, join(choices, " | "),
         [&value, choices](const Statement &s) { value = static_cast<Enum>(parse_choice(s.value, choices)); },
         [&value, choices] { return choices[static_cast<int>(value)]; }});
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
  static std::vector<double> parse_numbers(const std::string &text, int count, const std::string &unit,
                                           Bounds bounds, bool whole);

  std::string name, description;
  std::vector<Entry> entries;
  std::list<Section> subsections;
  std::vector<Family> families;
  /// False if the reference shows the same entries elsewhere.
  bool documented = true;

private:
  Section *find_subsection(const std::string &title, const std::string &place);
  void assign(Entry &entry, const Statement &statement);
  [[noreturn]] void reject_unknown(const Statement &statement, std::size_t depth) const;

  Origin origin;
  Origin *tracked = nullptr;
};

/// By "Section/Entry"; empty for an optional entry that is not set.
using ParameterValues = std::map<std::string, std::string>;
ParameterValues parameter_values(const Section &root);

enum class ParameterFormat { prm, json, markdown };
std::string print_parameters(const Section &root, ParameterFormat format);

} // namespace dualbeat

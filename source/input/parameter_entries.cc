// The kinds of entry: for each its pattern, its messages, and the action that sets its variable.

#include <dualbeat/input/parameter_section.h>

#include <deal.II/base/patterns.h>

#include <climits>

namespace dualbeat {
namespace {

namespace Patterns = dealii::Patterns;

/// A list with this count may have any length up to it.
constexpr int any_count = 10000;

bool has_comma_between_digits(const std::string &text)
{
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  for (std::size_t i = 1; i + 1 < text.size(); ++i)
    if (text[i] == ',' && is_digit(text[i - 1]) && is_digit(text[i + 1]))
      return true;
  return false;
}

double parse_number(const std::string &item, const std::string &unit)
{
  if (const std::optional<double> number = to_number(item)) {
    if (!std::isfinite(*number))
      throw input_error(in_quotes(item), " is not a finite number. Give one.");
    return *number;
  }
  const std::size_t end = item.find_first_not_of("+-.0123456789eE");
  const bool has_suffix = end != std::string::npos && to_number(item.substr(0, end));
  if (has_suffix && !unit.empty() && !to_number(trimmed(item.substr(end + 1))))
    throw input_error(in_quotes(item), " has text after the number. Give the number alone, in ", unit, ".");
  throw input_error(in_quotes(item), " is not a number. Write one like 16, 0.05 or 1e-4.");
}

template <class T>
std::string list_text(const std::vector<T> &numbers)
{
  return join(transformed(numbers, [](T x) { return std::is_integral_v<T> ? concat(x) : to_text(x); }), ", ");
}

/// Checks a list of numbers, and returns it as the pattern spells it.
template <class T>
std::string normalized_numbers(const std::string &text, int count, const std::string &unit, Bounds bounds)
{
  constexpr bool whole = std::is_integral_v<T>;
  const std::vector<std::string> items = split(text, ',');
  if (count == any_count)
    count = std::min(count, size_of(items));
  if (size_of(items) > count && !whole && has_comma_between_digits(text))
    throw input_error(in_quotes(text), " has too many commas for ", count,
                      count == 1 ? " number" : " numbers",
                      ". Write a decimal point, not a decimal comma, and no thousands separator.");
  if (size_of(items) != count)
    throw count == 1 ? input_error(in_quotes(text), " is not one number. Give one.")
                     : input_error(in_quotes(text), " is not a list of ", count, " numbers. Give ", count,
                                   ", separated by commas.");
  return list_text(transformed(items, [&](const std::string &item) {
    const double number = parse_number(item, unit);
    if (whole && (number != std::floor(number) || std::abs(number) > 2e9))
      throw input_error(in_quotes(item), " is not a whole number below 2e9. Give one.");
    if (!bounds.allow(number))
      throw input_error(in_quotes(item), " is out of range. Give a value ",
                        std::abs(number) > Bounds::huge ? "of magnitude below 1e12" : bounds.text(),
                        unit.empty() ? "" : " ", unit, ".");
    return static_cast<T>(number);
  }));
}

template <class T>
auto number_pattern(Bounds bounds)
{
  if constexpr (std::is_integral_v<T>)
    return Patterns::Integer(static_cast<int>(std::max<double>(bounds.lower, INT_MIN)),
                             static_cast<int>(std::min<double>(bounds.upper, INT_MAX)));
  else
    return Patterns::Double(bounds.lower, bounds.upper);
}

template <class T>
std::vector<T> numbers_in(const std::string &text)
{
  return Patterns::Tools::Convert<std::vector<T>>::to_value(text);
}

/// deal.II has no pattern for a word or a list.
class AutoOrCounts final : public Patterns::List {
public:
  explicit AutoOrCounts(Bounds bounds) : List(number_pattern<int>(bounds), 1, 3), bounds(bounds) {}
  bool match(const std::string &text) const override { return text == "auto" || List::match(text); }
  std::string description(OutputStyle style) const override { return "auto, or " + List::description(style); }
  std::unique_ptr<PatternBase> clone() const override { return std::make_unique<AutoOrCounts>(bounds); }

private:
  Bounds bounds;
};

} // namespace

std::string Bounds::text() const
{
  if (upper < huge && lower > -huge)
    return concat(lower_excluded ? "above " : "from ", to_text(lower), lower_excluded ? ", up to " : " to ",
                  to_text(upper));
  return lower > -huge ? concat(lower_excluded ? "> " : "≥ ", to_text(lower)) : "";
}

template <class T>
void Section::add_numbers(const std::string &entry, int count, bool optional, const std::string &unit,
                          Bounds bounds, const std::string &text, const std::function<std::vector<T>()> &get,
                          const std::function<void(const std::vector<T> &)> &set)
{
  std::shared_ptr<const Patterns::PatternBase> pattern = number_pattern<T>(bounds).clone();
  if (count > 1 || optional)
    pattern = std::make_shared<Patterns::List>(*pattern, optional ? 0 : count, count);
  const std::string allowed =
      concat(count > 1 && count != any_count ? concat(count, " ") : "", std::is_integral_v<T> ? "whole " : "",
             count > 1 ? "numbers " : "number ", bounds.text());
  const auto normalize = [=](const Statement &statement) {
    return optional && statement.value.empty() ? ""
                                               : normalized_numbers<T>(statement.value, count, unit, bounds);
  };
  const auto print = [get] { return get().empty() ? std::nullopt : std::optional(list_text(get())); };
  declare({entry, unit, text, allowed, pattern, normalize, print},
          [set](const std::string &value) { set(numbers_in<T>(value)); });
}

void Section::add(const std::string &entry, double &value, const std::string &unit, Bounds bounds,
                  const std::string &text)
{
  add_numbers<double>(
      entry, 1, false, unit, bounds, text, [&value] { return std::vector{value}; },
      [&value](const auto &numbers) { value = numbers[0]; });
}

void Section::add(const std::string &entry, int &value, Bounds bounds, const std::string &text)
{
  add_numbers<int>(
      entry, 1, false, "", bounds, text, [&value] { return std::vector{value}; },
      [&value](const auto &numbers) { value = numbers[0]; });
}

void Section::add(const std::string &entry, Vec3 &value, const std::string &unit, Bounds bounds,
                  const std::string &text)
{
  add_numbers<double>(
      entry, 3, false, unit, bounds, text, [&value] { return std::vector(value.x.begin(), value.x.end()); },
      [&value](const auto &numbers) { value = Vec3(numbers[0], numbers[1], numbers[2]); });
}

void Section::add(const std::string &entry, std::array<double, 2> &value, const std::string &unit,
                  Bounds bounds, const std::string &text)
{
  add_numbers<double>(
      entry, 2, false, unit, bounds, text, [&value] { return std::vector(value.begin(), value.end()); },
      [&value](const auto &numbers) { std::copy(numbers.begin(), numbers.end(), value.begin()); });
}

void Section::add(const std::string &entry, std::vector<double> &value, const std::string &unit,
                  Bounds bounds, const std::string &text)
{
  add_numbers<double>(
      entry, any_count, true, unit, bounds, text, [&value] { return value; },
      [&value](const auto &numbers) { value = numbers; });
}

void Section::add(const std::string &entry, std::array<int, 2> &value, Bounds bounds, const std::string &text)
{
  add_numbers<int>(
      entry, 2, false, "", bounds, text, [&value] { return std::vector(value.begin(), value.end()); },
      [&value](const auto &numbers) { std::copy(numbers.begin(), numbers.end(), value.begin()); });
}

void Section::add(const std::string &entry, std::array<int, 3> &value, Bounds bounds, const std::string &text)
{
  add_numbers<int>(
      entry, 3, false, "", bounds, text, [&value] { return std::vector(value.begin(), value.end()); },
      [&value](const auto &numbers) { std::copy(numbers.begin(), numbers.end(), value.begin()); });
}

void Section::add(const std::string &entry, std::optional<double> &value, const std::string &unit,
                  Bounds bounds, const std::string &text)
{
  add_numbers<double>(
      entry, 1, true, unit, bounds, text,
      [&value] { return value ? std::vector{*value} : std::vector<double>(); },
      [&value](const auto &numbers) { value = numbers.empty() ? std::nullopt : std::optional(numbers[0]); });
}

void Section::add(const std::string &entry, std::optional<Vec3> &value, const std::string &unit,
                  Bounds bounds, const std::string &text)
{
  add_numbers<double>(
      entry, 3, true, unit, bounds, text,
      [&value] { return value ? std::vector(value->x.begin(), value->x.end()) : std::vector<double>(); },
      [&value](const auto &numbers) {
        value = numbers.empty() ? std::nullopt : std::optional(Vec3(numbers[0], numbers[1], numbers[2]));
      });
}

void Section::add_counts(const std::string &entry, Bounds bounds, const std::string &text,
                         const std::function<std::vector<int>()> &get,
                         const std::function<void(const std::vector<int> &)> &set)
{
  const auto normalize = [bounds](const Statement &statement) -> std::string {
    if (same_name(statement.value, "auto"))
      return "auto";
    const int n = size_of(split(statement.value, ','));
    if (n != 3 && !to_number(statement.value))
      throw input_error(in_quotes(statement.value),
                        " is not a choice. Give auto, a grid like 4, 4, 4, or a count.");
    return normalized_numbers<int>(statement.value, n, "", bounds);
  };
  declare({entry, "", text, "auto | 3 whole numbers | whole number", std::make_shared<AutoOrCounts>(bounds),
           normalize, [get] { return get().empty() ? "auto" : list_text(get()); }},
          [set](const std::string &value) { set(numbers_in<int>(value == "auto" ? "" : value)); });
}

void Section::add_text(const std::string &entry, std::string &value, const std::string &text)
{
  declare({entry, "", text, "text", std::make_shared<Patterns::Anything>(),
           [](const Statement &s) { return s.value; }, [&value] { return value; }},
          [&value](const std::string &given) { value = given; });
}

void Section::add_input_path(const std::string &entry, Path &value, const std::string &text)
{
  const auto normalize = [](const Statement &statement) {
    return statement.value.empty() ? "" : absolute_name(statement.directory / statement.value);
  };
  declare({entry, "", text, "path", std::make_shared<Patterns::FileName>(), normalize,
           [&value] { return value.string(); }},
          [&value](const std::string &given) { value = given; });
}

void Section::add_selection(const std::string &entry, const std::vector<std::string> &choices,
                            const std::string &text, const std::function<int()> &get,
                            const std::function<void(int)> &set)
{
  declare({entry, "", text, join(choices, " | "), std::make_shared<Patterns::Selection>(join(choices, "|")),
           [choices](const Statement &s) { return choices[parse_choice(s.value, choices)]; },
           [get, choices] { return choices[get()]; }},
          [set, choices](const std::string &value) { set(parse_choice(value, choices)); });
}

void Section::add_choice(const std::string &entry, std::string &value,
                         const std::vector<std::string> &choices, const std::string &text)
{
  add_selection(
      entry, choices, text, [&value, choices] { return parse_choice(value, choices); },
      [&value, choices](int choice) { value = choices[choice]; });
}

std::optional<Path> Section::file_named_by(const Statement &statement,
                                           const std::vector<std::string> &choices)
{
  const auto is_choice = [&](const std::string &choice) { return same_name(choice, statement.value); };
  const Path file = statement.directory / statement.value;
  if (any_of(choices, is_choice) ||
      (statement.value.find_first_of("./") == std::string::npos && !is_file(file)))
    return std::nullopt;
  return absolute_name(file);
}

void Section::add_choice_or_file(const std::string &entry, std::string &value,
                                 const std::vector<std::string> &choices, const std::string &text)
{
  const auto normalize = [choices](const Statement &statement) {
    const std::optional<Path> file = file_named_by(statement, choices);
    return file ? file->string() : choices[parse_choice(statement.value, choices)];
  };
  declare({entry, "", text, join(choices, " | ") + " | path", std::make_shared<Patterns::Anything>(),
           normalize, [&value] { return value; }},
          [&value](const std::string &given) { value = given; });
}

void Section::add_subset(const std::string &entry, const std::vector<std::string> &choices,
                         const std::string &allowed, const std::string &text,
                         const std::function<std::vector<bool>()> &get,
                         const std::function<void(const std::vector<bool> &)> &set)
{
  const auto flags_of = [choices](const std::string &list) {
    std::vector<bool> flags(choices.size());
    for (const std::string &item : split(list, ','))
      flags[parse_choice(item, choices)] = true;
    return flags;
  };
  const auto list_of = [choices](const std::vector<bool> &flags) {
    return join(pick(choices, indices_where(size_of(choices), [&](int k) { return flags[k]; })), ", ");
  };
  declare({entry, "", text, allowed, std::make_shared<Patterns::MultipleSelection>(join(choices, "|")),
           [=](const Statement &s) { return list_of(flags_of(s.value)); }, [=] { return list_of(get()); }},
          [=](const std::string &value) { set(flags_of(value)); });
}

} // namespace dualbeat

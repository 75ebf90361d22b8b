#include <dualbeat/io/parameter_section.h>

#include <charconv>

namespace dualbeat {
namespace {

template <class Numbers>
std::string list_text(const Numbers &numbers)
{
  std::vector<std::string> items;
  items.reserve(numbers.size());
  for (const double number : numbers)
    items.push_back(to_text(number));
  return join(items, ", ");
}

template <class T, std::size_t n>
Section::Entry list_entry(const std::string &name, std::array<T, n> &value, const std::string &unit,
                          Bounds bounds, const std::string &text)
{
  return {name,
          unit,
          text,
          concat(n, std::is_integral_v<T> ? " whole numbers " : " numbers ", bounds.text()),
          [&value, unit, bounds](const Statement &s) {
            const auto numbers = Section::parse_numbers(s.value, n, unit, bounds, std::is_integral_v<T>);
            std::transform(numbers.begin(), numbers.end(), value.begin(),
                           [](double x) { return static_cast<T>(x); });
          },
          [&value] { return list_text(value); }};
}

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

/// deal.II's JSON writes each character but letters and digits as '_' and two hexadecimal digits.
std::string demangled(const std::string &name)
{
  std::string plain;
  for (std::size_t i = 0; i < name.size(); ++i) {
    unsigned code = 0;
    const bool escape = name[i] == '_' && i + 2 < name.size() &&
                        std::from_chars(&name[i + 1], &name[i + 3], code, 16).ptr == &name[i + 3];
    plain += escape ? static_cast<char>(code) : name[i];
    i += escape ? 2 : 0;
  }
  return plain;
}

/// Such text would not survive in parameters.prm.
void require_one_line(const std::string &text)
{
  if (std::any_of(text.begin(), text.end(), [](unsigned char c) { return c < ' ' && c != '\t'; }))
    throw input_error(in_quotes(text), " holds a control character. Remove it.");
  if (!text.empty() && text.back() == '\\')
    throw input_error(in_quotes(text), " ends in a backslash. Remove it.");
}

} // namespace

std::string Bounds::text() const
{
  if (upper < huge && lower > -huge)
    return concat(lower_excluded ? "above " : "from ", to_text(lower), lower_excluded ? ", up to " : " to ",
                  to_text(upper));
  return lower > -huge ? concat(lower_excluded ? "> " : "≥ ", to_text(lower)) : "";
}

std::vector<double> Section::parse_numbers(const std::string &text, int count, const std::string &unit,
                                           Bounds bounds, bool whole)
{
  const std::vector<std::string> items = split(text, ',');
  if (size_of(items) > count && !whole && has_comma_between_digits(text))
    throw input_error(in_quotes(text), " has too many commas for ", count,
                      count == 1 ? " number" : " numbers",
                      ". Write a decimal point, not a decimal comma, and no thousands separator.");
  if (size_of(items) != count)
    throw count == 1 ? input_error(in_quotes(text), " is not one number. Give one.")
                     : input_error(in_quotes(text), " is not a list of ", count, " numbers. Give ", count,
                                   ", separated by commas.");
  std::vector<double> numbers;
  for (const std::string &item : items) {
    const double number = numbers.emplace_back(parse_number(item, unit));
    if (whole && (number != std::floor(number) || std::abs(number) > 2e9))
      throw input_error(in_quotes(item), " is not a whole number below 2e9. Give one.");
    if (!bounds.allow(number))
      throw input_error(in_quotes(item), " is out of range. Give a value ",
                        std::abs(number) > Bounds::huge ? "of magnitude below 1e12" : bounds.text(), ".");
  }
  return numbers;
}

int Section::parse_choice(const std::string &text, const std::vector<std::string> &choices)
{
  for (int i = 0; i < size_of(choices); ++i)
    if (same_name(text, choices[i]))
      return i;
  throw input_error(in_quotes(text), " is not a choice. ", suggest_name(text, choices));
}

Section &Section::subsection(const std::string &title, const std::string &summary)
{
  Section &child = subsections.emplace_back(origin.place);
  child.name = title;
  child.description = summary;
  child.origin.section = origin.section.empty() ? title : origin.section + "/" + title;
  return child;
}

void Section::track(Origin &copy)
{
  tracked = &copy;
  copy = origin;
}

void Section::add(const std::string &entry, double &value, const std::string &unit, Bounds bounds,
                  const std::string &text)
{
  add_custom({entry, unit, text, "number " + bounds.text(),
              [&value, unit, bounds](const Statement &s) {
                value = parse_numbers(s.value, 1, unit, bounds, false)[0];
              },
              [&value] { return to_text(value); }});
}

void Section::add(const std::string &entry, int &value, Bounds bounds, const std::string &text)
{
  add_custom(
      {entry, "", text, "whole number " + bounds.text(),
       [&value, bounds](const Statement &s) { value = int(parse_numbers(s.value, 1, "", bounds, true)[0]); },
       [&value] { return to_text(value); }});
}

void Section::add(const std::string &entry, Vec3 &value, const std::string &unit, Bounds bounds,
                  const std::string &text)
{
  add_custom(list_entry(entry, value.x, unit, bounds, text));
}

void Section::add(const std::string &entry, std::array<double, 2> &value, const std::string &unit,
                  Bounds bounds, const std::string &text)
{
  add_custom(list_entry(entry, value, unit, bounds, text));
}

void Section::add(const std::string &entry, std::array<int, 3> &value, Bounds bounds, const std::string &text)
{
  add_custom(list_entry(entry, value, "", bounds, text));
}

void Section::add(const std::string &entry, std::optional<double> &value, const std::string &unit,
                  Bounds bounds, const std::string &text)
{
  add_custom({entry, unit, text, "number " + bounds.text(),
              [&value, unit, bounds](const Statement &s) {
                value = s.value.empty() ? std::nullopt
                                        : std::optional(parse_numbers(s.value, 1, unit, bounds, false)[0]);
              },
              [&value] { return value ? std::optional(to_text(*value)) : std::nullopt; }});
}

void Section::add(const std::string &entry, std::optional<Vec3> &value, const std::string &unit,
                  Bounds bounds, const std::string &text)
{
  add_custom({entry, unit, text, "3 numbers " + bounds.text(),
              [&value, unit, bounds](const Statement &s) {
                value.reset();
                if (!s.value.empty())
                  list_entry("", value.emplace().x, unit, bounds, "").parse(s);
              },
              [&value] { return value ? std::optional(list_text(value->x)) : std::nullopt; }});
}

void Section::add_text(const std::string &entry, std::string &value, const std::string &text)
{
  add_custom({entry, "", text, "text", [&value](const Statement &s) { value = s.value; },
              [&value] { return value; }});
}

void Section::add_input_path(const std::string &entry, Path &value, const std::string &text)
{
  add_custom({entry, "", text, "path",
              [&value](const Statement &s) {
                std::error_code ignored;
                value = s.value.empty() ? Path() : std::filesystem::absolute(s.directory / s.value, ignored);
              },
              [&value] { return value.string(); }});
}

void Section::add_choice(const std::string &entry, std::string &value,
                         const std::vector<std::string> &choices, const std::string &text)
{
  add_custom({entry, "", text, join(choices, " | "),
              [&value, choices](const Statement &s) { value = choices[parse_choice(s.value, choices)]; },
              [&value] { return value; }});
}

Section *Section::find_subsection(const std::string &title, const std::string &place)
{
  for (Section &child : subsections)
    if (same_name(child.name, title))
      return &child;
  for (const Family &family : families)
    if (folded(title).rfind(folded(family.prefix) + " ", 0) == 0) {
      const std::string member = trimmed(trimmed(title).substr(family.prefix.size()));
      try {
        require_one_line(member);
      } catch (const Error &error) {
        throw input_error(place, ": the name ", error.what());
      }
      Section &child = subsection(family.prefix + " " + member, "");
      child.origin.place = place;
      family.declare_member(child, member);
      return &child;
    }
  return nullptr;
}

void Section::assign(Entry &entry, const Statement &statement)
{
  const std::string earlier = origin.entry_places[entry.name];
  origin.entry_places[entry.name] = statement.place;
  if (tracked != nullptr)
    *tracked = origin;
  if (statement.source != 0 && contains(entry.sources, statement.source))
    throw origin.error(entry.name, "set twice in one file; the setting before this one is at ", earlier,
                       ". Keep one.");
  entry.sources.push_back(statement.source);
  try {
    require_one_line(statement.value);
    entry.parse(statement);
  } catch (const Error &error) {
    throw origin.error(entry.name, error.what());
  }
}

void Section::apply(const Statement &statement, std::size_t depth)
{
  const bool last = depth + 1 == statement.path.size();
  const std::string &typed = statement.path[depth];
  for (const std::string &title : {typed, statement.from_json ? demangled(typed) : typed}) {
    if (last && !statement.opens_section) {
      for (Entry &entry : entries)
        if (same_name(entry.name, title))
          return assign(entry, statement);
      if (!statement.from_json || !statement.value.empty()) // deal.II writes an empty subsection as ""
        continue;
    }
    if (Section *child = find_subsection(title, statement.place))
      return last ? void() : child->apply(statement, depth + 1);
  }
  reject_unknown(statement, depth);
}

void Section::reject_unknown(const Statement &statement, std::size_t depth) const
{
  const std::string typed = statement.from_json ? demangled(statement.path[depth]) : statement.path[depth];
  const bool is_entry = depth + 1 == statement.path.size() && !statement.opens_section;
  const std::string within = origin.section.empty() ? "at the top level" : "in subsection " + origin.section;
  std::vector<std::string> names;
  if (is_entry) {
    for (const Entry &entry : entries)
      names.push_back(entry.name);
    for (const Section &child : subsections)
      for (const Entry &entry : child.entries)
        if (same_name(entry.name, typed))
          throw input_error(statement.place, ": there is no entry ", in_quotes(typed), " ", within,
                            ". Move it into subsection ", child.origin.section, ".");
  } else {
    for (const Section &child : subsections)
      names.push_back(child.name);
    for (const Family &family : families)
      names.push_back(family.prefix + " NAME");
  }
  throw input_error(statement.place, ": there is no ", is_entry ? "entry " : "subsection ", in_quotes(typed),
                    " ", within, ". ", suggest_name(typed, names));
}

} // namespace dualbeat

#include <dualbeat/output/csv_log.h>

#include <dualbeat/base/containers.h>
#include <dualbeat/base/error.h>
#include <dualbeat/base/text.h>
#include <dualbeat/output/distinct_names.h>

#include <boost/algorithm/string/replace.hpp>

#include <fstream>

namespace dualbeat {
namespace {

/// A leading apostrophe keeps a spreadsheet from running a name as a formula.
std::vector<std::string> as_plain_text(std::vector<std::string> names)
{
  for (std::string &name : names)
    if (name.find_first_of("=+-@") == 0)
      name.insert(0, "'");
  return names;
}

/// Quotes as in RFC 4180.
std::string header_line(const std::vector<std::string> &columns)
{
  std::vector<std::string> names = distinct_names(as_plain_text(columns));
  for (std::string &name : names)
    if (name.find_first_of(",\"") != std::string::npos)
      name = '"' + boost::algorithm::replace_all_copy(name, "\"", "\"\"") + '"';
  return join(names, ",");
}

std::vector<std::string> cells_of(std::string_view line)
{
  if (starts_with(line, "\xef\xbb\xbf")) // a byte-order mark
    line.remove_prefix(3);
  std::vector<std::string> cells(1);
  bool is_quoted = false;
  for (std::size_t at = 0; at < line.size(); ++at)
    if (is_quoted && line.substr(at, 2) == "\"\"")
      cells.back() += line[++at];
    else if (line[at] == '"')
      is_quoted = !is_quoted;
    else if (line[at] == ',' && !is_quoted)
      cells.emplace_back();
    else
      cells.back() += line[at];
  return transformed(cells, trimmed);
}

/// A spreadsheet may drop the apostrophes, and the tables of earlier releases may repeat a name.
bool is_header(const std::string &line, const std::vector<std::string> &columns)
{
  return distinct_names(as_plain_text(cells_of(line))) == distinct_names(as_plain_text(columns));
}

/// Nothing for a line of text, such as one of units.
std::optional<double> time_of_row(const std::string &line, const std::vector<std::string> &columns)
{
  const std::size_t column = std::find(columns.begin(), columns.end(), "time") - columns.begin();
  const std::vector<std::string> cells = cells_of(line);
  return column < cells.size() ? to_number(cells[column]) : std::nullopt;
}

/// A crash leaves the start of a row, or zeros. An editor may leave a whole row without its line end.
bool is_torn(const std::string &line, bool is_ended, std::size_t n_columns)
{
  return contains(line, '\0') ||
         (!is_ended && line.find_first_not_of("0123456789+-.,e") == std::string::npos &&
          cells_of(line).size() < n_columns);
}

} // namespace

void CsvLog::check_columns(const Path &path, const std::vector<std::string> &columns)
{
  std::ifstream in(path, std::ios::binary);
  std::string first;
  for (std::string line; std::getline(in, line);) {
    if (is_header(line, columns))
      return;
    if (first.empty())
      first = trimmed(line);
    if (time_of_row(line, columns))
      break;
  }
  if (first.empty())
    return;
  const char *const cause = contains(first, '\0')   ? "is not in UTF-8"
                            : contains(first, '\r') ? "ends its lines with a carriage return alone"
                            : !contains(first, ',') && first.find_first_of(";\t") != std::string::npos
                                ? "has no commas between its columns"
                                : nullptr;
  if (cause != nullptr)
    throw input_error(path.string(), " ", cause,
                      ", so it cannot be continued. Save it as CSV in UTF-8, with commas and decimal points, "
                      "or move it away.");
  throw input_error(path.string(), " has the columns ", in_quotes(first), ", but this run would write ",
                    in_quotes(header_line(columns)),
                    ". Keep the probes and electrodes, or move that file away.");
}

void CsvLog::report_renamed(const Path &path, const std::vector<std::string> &columns, Notes &notes)
{
  const std::vector<std::string> wanted = as_plain_text(columns), given = distinct_names(wanted);
  for (std::size_t k = 0; k < columns.size(); ++k)
    if (given[k] != wanted[k])
      notes.push_back(warning("the name ", in_quotes(wanted[k]), " is taken in ", path.string(),
                              ", so your column is ", in_quotes(given[k]), " there."));
}

CsvLog::CsvLog(const Path &path, const std::vector<std::string> &columns, double resume_time)
{
  const double last_time = resume_time * (1 + 1e-14); // a spreadsheet rounds to 15 digits
  // What stays is the bytes up to the first line that goes or that lacks its end, and then the rest.
  std::uintmax_t first_bytes = 0;
  std::string rest;
  bool is_cut = false, has_header = false;
  std::ifstream in(path, std::ios::binary);
  for (std::string line; std::getline(in, line);) {
    const bool is_ended = !in.eof();
    const std::optional<double> time = time_of_row(line, columns);
    const bool stays = !is_torn(line, is_ended, columns.size()) && !(time && *time > last_time);
    is_cut |= !stays || !is_ended;
    if (!stays)
      continue;
    if (!has_header && is_header(line, columns)) {
      has_header = true;
      line_end = line.back() == '\r' ? "\r\n" : "\n";
    }
    any_rows |= time.has_value();
    if (is_cut)
      rest += line + (is_ended ? "\n" : line_end);
    else
      first_bytes += line.size() + 1;
  }
  in.close();

  if (!rest.empty()) { // Shortening the file first would put these lines at the mercy of a full disk.
    const std::string old = read_file(path, SIZE_MAX, FileRole::own);
    publish_file(path, {std::string_view(old).substr(0, first_bytes), rest});
  }
  file.emplace(path, OutputFile::Mode::append);
  std::error_code code;
  std::filesystem::resize_file(path, first_bytes + rest.size(), code);
  require_success(code, "shorten", path);
  if (!has_header)
    file->write(header_line(columns) + line_end);
}

void CsvLog::append(const std::vector<double> &row)
{
  file->write(join(transformed(row, to_text), ",") + line_end);
  any_rows = true;
}

} // namespace dualbeat

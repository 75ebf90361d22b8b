#pragma once

#include <dualbeat/input/files.h>

#include <vector>

namespace dualbeat {

/// A `set` line, or the opening of a subsection, as the user typed it.
struct Statement {
  std::vector<std::string> path; ///< subsections, then the entry's name
  bool opens_section = false;
  std::string value;
  std::string place; ///< such as "case.prm:12"
  Path directory;    ///< from which a relative path in the value starts
  int source = 0;    ///< statements of one file have the same number
  bool from_json = false;
};

/// Reads the statements of a .prm file and those it includes, or of deal.II's JSON form.
/// ParameterHandler's own parser is not used: it is case-sensitive, rejects byte-order marks, and reports
/// neither repeated entries nor the line on which a value stood.
/// Each of `overrides` is "Section/Entry=value", and comes after the file, which may be empty.
std::vector<Statement> read_statements(const Path &file, const std::vector<std::string> &overrides = {});

} // namespace dualbeat

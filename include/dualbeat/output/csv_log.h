#pragma once

#include <dualbeat/output/files.h>

#include <vector>

namespace dualbeat {

/// A table with a column "time" that grows by a row per step and survives a restart.
class CsvLog {
public:
  /// Keeps the whole rows of an existing file up to `resume_time`.
  CsvLog(const Path &path, const std::vector<std::string> &columns, double resume_time);
  /// Throws an input Error if an existing file has other columns.
  static void check_columns(const Path &path, const std::vector<std::string> &columns);

  void append(const std::vector<double> &row);
  void sync() { file.sync(); }
  bool has_rows() const { return any_rows; }

private:
  OutputFile file;
  bool any_rows = false;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/base/containers.h>

namespace dualbeat {

struct MatrixEntry {
  int row, column;
  double value;
};

/// Compressed rows on one rank, columns ascending. A symmetric matrix stores both triangles.
struct SparseMatrix {
  int n_columns = 0;
  std::vector<int> row_start{0}, columns;
  std::vector<double> values;

  /// Entries at the same place are summed.
  static SparseMatrix from_entries(int n_rows, int n_columns, const std::vector<MatrixEntry> &entries);

  int n_rows() const { return size_of(row_start) - 1; }
  /// The entry must be in the pattern.
  double &at(int row, int column);
  std::vector<double> diagonal() const;
  /// The given rows and columns, in the given order.
  SparseMatrix submatrix(const std::vector<int> &rows, const std::vector<int> &kept_columns) const;
  /// y = A x, plainly: the reference for the tuned products.
  void multiply(const double *x, double *y) const;

  /// Appends a row from (column, value) pairs in any order, summing repeats.
  void append_row(std::vector<std::pair<int, double>> &entries);

  template <class Visitor>
  void for_each_in_row(int row, Visitor &&visit) const
  {
    for (int k = row_start[row]; k < row_start[row + 1]; ++k)
      visit(columns[k], values[k]);
  }
};

} // namespace dualbeat

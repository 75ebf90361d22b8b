#pragma once

#include <dualbeat/base/containers.h>

namespace dualbeat {

/// An entry of a sparse matrix. Rows and columns are counted from 0.
struct MatrixEntry {
  int row, column;
  double value;
};

/// A matrix on one rank, in compressed rows: row i has the entries from row_start[i] up to row_start[i + 1]
/// of `columns` and `values`, with ascending columns. A symmetric matrix stores both triangles. Nothing here
/// communicates.
struct SparseMatrix {
  int n_columns = 0;
  std::vector<int> row_start{0}, columns;
  std::vector<double> values;

  /// Builds a matrix from entries in any order. Those at the same place are summed, and zeros are kept.
  /// Throws an Error for one outside the matrix.
  static SparseMatrix from_entries(int n_rows, int n_columns, const std::vector<MatrixEntry> &entries);

  int n_rows() const { return size_of(row_start) - 1; }
  /// Returns an entry. Throws an Error if it is not in the pattern.
  double &at(int row, int column);
  /// Returns the diagonal, with zeros where the pattern has no entry.
  std::vector<double> diagonal() const;
  /// Returns the given rows and columns, in the given order.
  SparseMatrix submatrix(const std::vector<int> &rows, const std::vector<int> &kept_columns) const;
  /// Sets y = A x by a plain loop, which is the reference for the tuned products.
  void multiply(const double *x, double *y) const;

  /// Adds a matrix of the same pattern. Throws an Error for any other.
  void add(const SparseMatrix &other);
  /// Appends a row from (column, value) pairs in any order, summing repeats. It sorts `entries`.
  void append_row(std::vector<std::pair<int, double>> &entries);

  /// Calls visit(column, value) for each entry of a row.
  template <class Visitor>
  void for_each_in_row(int row, Visitor &&visit) const
  {
    for (int k = row_start[row]; k < row_start[row + 1]; ++k)
      visit(columns[k], values[k]);
  }
};

} // namespace dualbeat

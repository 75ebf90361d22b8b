#include <dualbeat/algebra/sparse_matrix.h>

#include <dualbeat/base/precondition.h>

namespace dualbeat {

SparseMatrix SparseMatrix::from_entries(int n_rows, int n_columns, const std::vector<MatrixEntry> &entries)
{
  std::vector<std::size_t> end_of_row(n_rows + 1);
  for (const MatrixEntry &entry : entries) {
    expect(entry.row >= 0 && entry.row < n_rows && entry.column >= 0 && entry.column < n_columns,
           "The entry (", entry.row, ", ", entry.column, ") lies outside a matrix of ", n_rows, " by ",
           n_columns, ".");
    ++end_of_row[entry.row + 1];
  }
  std::partial_sum(end_of_row.begin(), end_of_row.end(), end_of_row.begin());
  std::vector<std::pair<int, double>> by_row(entries.size()), row;
  for (const MatrixEntry &entry : entries)
    by_row[end_of_row[entry.row]++] = {entry.column, entry.value};

  SparseMatrix matrix;
  matrix.n_columns = n_columns;
  for (int i = 0; i < n_rows; ++i) {
    row.assign(by_row.data() + (i > 0 ? end_of_row[i - 1] : 0), by_row.data() + end_of_row[i]);
    matrix.append_row(row);
  }
  return matrix;
}

void SparseMatrix::add(const SparseMatrix &other)
{
  expect(other.row_start == row_start && other.columns == columns,
         "Two sparse matrices are added that differ in their patterns.");
  std::transform(values.begin(), values.end(), other.values.begin(), values.begin(), std::plus<>());
}

void SparseMatrix::append_row(std::vector<std::pair<int, double>> &entries)
{
  std::sort(entries.begin(), entries.end(), [](const auto &a, const auto &b) { return a.first < b.first; });
  for (const auto &[column, value] : entries)
    if (size_of(columns) > row_start.back() && columns.back() == column) {
      values.back() += value;
    } else {
      columns.push_back(column);
      values.push_back(value);
    }
  row_start.push_back(size_of(columns));
}

double &SparseMatrix::at(int row, int column)
{
  expect(row >= 0 && row < n_rows(), "The matrix has no row ", row, ".");
  const auto end = columns.begin() + row_start[row + 1],
             found = std::lower_bound(columns.begin() + row_start[row], end, column);
  expect(found != end && *found == column, "The entry (", row, ", ", column,
         ") is not in the matrix's pattern.");
  return values[found - columns.begin()];
}

std::vector<double> SparseMatrix::diagonal() const
{
  std::vector<double> result(n_rows());
  for (int i = 0; i < n_rows(); ++i)
    for_each_in_row(i, [&](int j, double value) { result[i] += j == i ? value : 0; });
  return result;
}

SparseMatrix SparseMatrix::submatrix(const std::vector<int> &rows, const std::vector<int> &kept_columns) const
{
  const std::vector<int> new_column = inverse_indices(kept_columns, n_columns);
  SparseMatrix block;
  block.n_columns = size_of(kept_columns);
  std::vector<std::pair<int, double>> row;
  for (const int i : rows) {
    row.clear();
    for_each_in_row(i, [&](int j, double value) {
      if (new_column[j] >= 0)
        row.emplace_back(new_column[j], value);
    });
    block.append_row(row);
  }
  return block;
}

void SparseMatrix::multiply(const double *x, double *y) const
{
  for (int i = 0; i < n_rows(); ++i) {
    double sum = 0;
    for_each_in_row(i, [&](int j, double value) { sum += value * x[j]; });
    y[i] = sum;
  }
}

} // namespace dualbeat

#pragma once

#include <dualbeat/algebra/sparse_matrix.h>

#include <string>

namespace dualbeat {

/// The text of a Matrix Market file, by CHOLMOD: a symmetric sparse matrix, or a vector as one dense column.
std::string to_matrix_market(const SparseMatrix &matrix);
std::string to_matrix_market(const std::vector<double> &vector);

} // namespace dualbeat

#pragma once

#include <dualbeat/algebra/sparse_matrix.h>

namespace dualbeat {

/// For each vertex of a graph, one of `n_parts` parts, by METIS. Parts may be empty or disconnected.
/// `adjacency` has a symmetric pattern without diagonal.
std::vector<int> partition_graph(const SparseMatrix &adjacency, int n_parts);

} // namespace dualbeat

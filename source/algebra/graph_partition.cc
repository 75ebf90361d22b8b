#include <dualbeat/algebra/graph_partition.h>

#include <dualbeat/base/error.h>
#include <dualbeat/base/signals.h>

#include <metis.h>

namespace dualbeat {

std::vector<int> partition_graph(const SparseMatrix &adjacency, int n_parts)
{
  idx_t n = adjacency.n_rows(), parts = n_parts, n_weights = 1, cut = 0;
  if (parts >= n)
    return index_range(n);
  std::vector<idx_t> part_of_vertex(n), starts(adjacency.row_start.begin(), adjacency.row_start.end()),
      neighbours(adjacency.columns.begin(), adjacency.columns.end());
  const DeferSigterm defer;
  // Bisection gives more compact parts than the k-way scheme when they are small.
  if (parts > 1 &&
      METIS_PartGraphRecursive(&n, &n_weights, starts.data(), neighbours.data(), nullptr, nullptr, nullptr,
                               &parts, nullptr, nullptr, nullptr, &cut, part_of_vertex.data()) != METIS_OK)
    throw run_error("METIS could not cut ", n, " cells into ", n_parts,
                    " substructures. Try another number.");
  return {part_of_vertex.begin(), part_of_vertex.end()};
}

} // namespace dualbeat

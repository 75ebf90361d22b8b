#include <dualbeat/tissue/islands.h>

#include <dualbeat/geometry/components.h>

namespace dualbeat {
namespace {

/// A conductivity this many times lower counts as a barrier.
constexpr double barrier_ratio = 10;

void append_islands(const Conductor &conductor, const Components &components, std::vector<Island> &islands)
{
  Vector sizes(components.count), conductances(sizes), held(sizes);
  for (const PartMatrices &part : conductor.parts()) {
    const std::vector<int> piece = pick(components.of_node, part.nodes);
    for (const SparseMatrix &stiffness : part.stiffness)
      for (int i = 0; i < size_of(piece); ++i)
        stiffness.for_each_in_row(i, [&](int j, double value) {
          if (piece[i] >= 0 && piece[j] != piece[i])
            conductances[piece[i]] -= value;
        });
  }
  std::vector<std::vector<int>> nodes(components.count);
  for (int node = 0; node < conductor.mesh.n_owned(); ++node)
    if (const int piece = components.of_node[node]; piece >= 0) {
      nodes[piece].push_back(node);
      ++sizes[piece];
      held[piece] += conductor.is_held(node) ? 1 : 0;
    }
  for (Vector *sums : {&sizes, &conductances, &held})
    reduce_in_place(conductor.mesh.communicator(), sums->data(), components.count, MPI_SUM);
  for (int piece = 0; piece < components.count; ++piece)
    if (conductances[piece] > 0 && held[piece] == 0) // a whole piece of the mesh has no conductance
      islands.push_back({std::move(nodes[piece]), sizes[piece], conductances[piece]});
}

} // namespace

std::vector<Island> find_islands(const Tissue &tissue)
{
  std::vector<Island> islands;
  if (tissue.n_fields == 1)
    return islands;
  const Conductor &conductor = tissue.conductor();
  const Mesh &mesh = conductor.mesh;
  MPI_Comm comm = mesh.communicator();
  std::vector<std::vector<bool>> tried;
  // A layer insulates if it does so in any one direction.
  for (int d = 0; d < 3 && tissue.materials.contrast() >= barrier_ratio; ++d) {
    Vector levels(mesh.n_cells());
    for (int c = 0; c < mesh.n_cells(); ++c)
      levels[c] = conductor.material(c).total_conductivity()[d];
    const auto lowest_from = [&](double bound) {
      double lowest = HUGE_VAL;
      for (const double level : levels)
        lowest = level >= bound ? std::min(lowest, level) : lowest;
      return global_min(comm, lowest);
    };
    for (double lowest = lowest_from(0); std::isfinite(lowest = lowest_from(barrier_ratio * lowest));) {
      std::vector<bool> conducts(mesh.n_cells());
      for (int c = 0; c < mesh.n_cells(); ++c)
        conducts[c] = levels[c] >= lowest;
      if (std::any_of(tried.begin(), tried.end(), [&](const std::vector<bool> &earlier) {
            return !on_any_rank(comm, earlier != conducts);
          }))
        continue;
      tried.push_back(conducts);
      const Components components = connected_components(mesh, [&](int cell) { return conducts[cell]; });
      if (components.count > 1)
        append_islands(conductor, components, islands);
    }
  }
  return islands;
}

} // namespace dualbeat

#include <dualbeat/tissue/islands.h>

#include <dualbeat/geometry/components.h>

namespace dualbeat {
namespace {

/// A conductivity this many times lower counts as a barrier.
constexpr double barrier_ratio = 10;

void append_islands(const Tissue &tissue, const Components &components, std::vector<Island> &islands)
{
  Vector sizes(components.count), conductances(components.count);
  for (const PartMatrices &part : tissue.parts()) {
    const std::vector<int> piece = pick(components.of_node, part.nodes);
    for (const SparseMatrix &stiffness : part.stiffness)
      for (int i = 0; i < size_of(piece); ++i)
        stiffness.for_each_in_row(i, [&](int j, double value) {
          if (piece[i] >= 0 && piece[j] != piece[i])
            conductances[piece[i]] -= value;
        });
  }
  std::vector<std::vector<int>> nodes(components.count);
  for (int node = 0; node < tissue.mesh.n_owned(); ++node)
    if (const int piece = components.of_node[node]; piece >= 0) {
      nodes[piece].push_back(node);
      ++sizes[piece];
    }
  for (Vector *sums : {&sizes, &conductances})
    reduce_in_place(tissue.mesh.communicator(), sums->data(), components.count, MPI_SUM);
  for (int piece = 0; piece < components.count; ++piece)
    if (conductances[piece] > 0) // otherwise it is a whole piece of the mesh
      islands.push_back({std::move(nodes[piece]), sizes[piece], conductances[piece]});
}

} // namespace

std::vector<Island> find_islands(const Tissue &tissue)
{
  std::vector<Island> islands;
  if (tissue.n_fields == 1)
    return islands;
  std::vector<std::vector<bool>> tried;
  // A layer insulates if it does so in any one direction.
  for (int d = 0; d < 3; ++d) {
    const auto level = [&](int material) { return tissue.materials[material].total_conductivity()[d]; };
    Vector levels;
    for (int material = 0; material < size_of(tissue.materials); ++material)
      if (tissue.materials[material].is_present)
        levels.push_back(level(material));
    sort_unique(levels);
    double barrier = levels.front();
    for (const double lowest : levels) {
      if (lowest < barrier_ratio * barrier)
        continue;
      barrier = lowest;
      std::vector<bool> conducts(tissue.materials.size());
      for (int material = 0; material < size_of(tissue.materials); ++material)
        conducts[material] = level(material) >= lowest;
      if (contains(tried, conducts))
        continue;
      tried.push_back(conducts);
      const Components components = connected_components(
          tissue.mesh, [&](int cell) { return conducts[tissue.materials.cell_numbers()[cell]]; });
      if (components.count > 1)
        append_islands(tissue, components, islands);
    }
  }
  return islands;
}

} // namespace dualbeat

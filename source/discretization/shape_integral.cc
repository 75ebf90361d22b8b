#include <dualbeat/discretization/shape_integral.h>

#include <dualbeat/discretization/cell_values.h>

namespace dualbeat {
namespace {

/// A cell that the shape cuts is divided into at least and at most so many divisions along each edge.
constexpr unsigned least_divisions = 4, most_divisions = 32;
/// Their size, over a ball's radius.
constexpr double division_per_radius = 0.2;

/// Returns the sides of a parallelepiped with the volume that quadrature point q stands for.
Tangents sides_at(const CellValues &values, int q, int dimension)
{
  Tangents sides = values.tangents(q);
  for (Vec3 &side : sides)
    side = std::pow(values.rule.weights[q], 1.0 / dimension) * side;
  return sides;
}

/// Returns the divisions along each edge of a cell: 0 if the shape misses it, and 1 if it holds all of it.
unsigned divisions_of(const Mesh &mesh, int cell, const Shape &shape)
{
  Vec3 low = mesh.points[mesh.cell(cell)[0]], high = low;
  for (const int node : mesh.cell(cell))
    for (int d = 0; d < 3; ++d) {
      low[d] = std::min(low[d], mesh.points[node][d]);
      high[d] = std::max(high[d], mesh.points[node][d]);
    }
  if (!shape.overlaps(low, high))
    return 0;
  unsigned divisions = least_divisions;
  while (shape.kind == "ball" && divisions < most_divisions &&
         norm(high - low) > division_per_radius * shape.radius * divisions)
    divisions *= 2;
  return all_of(mesh.cell(cell), [&](int node) { return shape.holds(mesh.points[node]); }) ? 1 : divisions;
}

} // namespace

std::vector<double> volumes_within(const Discretization &discretization, const Shape &shape,
                                   const std::function<bool(int cell)> &counts)
{
  const Mesh &mesh = discretization.mesh();
  const bool by_cells = !shape.is_pointwise();
  std::map<unsigned, MixedCellValues> by_divisions;
  std::vector<double> volumes(mesh.points.size());
  for (const int c : by_cells ? shape.cells(mesh) : index_range(mesh.n_cells())) {
    const unsigned divisions = by_cells ? 1 : divisions_of(mesh, c, shape);
    if (divisions == 0 || !counts(c))
      continue;
    const auto rule_of = [divisions](const ReferenceElement &element) {
      return divisions == 1 ? element.gauss : element.midpoints(divisions);
    };
    const CellValues &values =
        by_divisions.try_emplace(divisions, discretization.space(), mesh, rule_of).first->second.on(c);
    for (int q = 0; q < values.n_points; ++q) {
      const double share =
          divisions == 1 ? 1 : shape.share_of(values.point(q), sides_at(values, q, mesh.shape(c).dimension));
      for (int a = 0; a < values.n_corners; ++a)
        volumes[mesh.cell(c)[a]] += share * values.value(a, q) * values.weight(q);
    }
  }
  return mesh.summed_on_owners(std::move(volumes));
}

} // namespace dualbeat

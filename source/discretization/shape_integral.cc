#include <dualbeat/discretization/shape_integral.h>

#include <dualbeat/discretization/cell_values.h>

namespace dualbeat {
namespace {

/// A cell that the shape cuts is divided into at least and at most so many pieces along each edge.
constexpr unsigned least_pieces = 4, most_pieces = 32;
/// Their size, over a ball's radius.
constexpr double piece_per_radius = 0.2;

/// Of a parallelepiped with the volume that quadrature point q stands for.
Tangents sides_at(const CellValues &values, int q, int dimension)
{
  Tangents sides = values.tangents(q);
  for (Vec3 &side : sides)
    side = std::pow(values.rule.weights[q], 1.0 / dimension) * side;
  return sides;
}

/// Along each edge of a cell: 0 if the shape misses it, and 1 if it holds all of it.
unsigned pieces_of(const Mesh &mesh, int cell, const Shape &shape)
{
  Vec3 low = mesh.points[mesh.cell(cell)[0]], high = low;
  bool is_inside = true;
  for (const int node : mesh.cell(cell)) {
    const Vec3 &point = mesh.points[node];
    is_inside = is_inside && shape.holds(point);
    for (int d = 0; d < 3; ++d) {
      low[d] = std::min(low[d], point[d]);
      high[d] = std::max(high[d], point[d]);
    }
  }
  if (!shape.overlaps(low, high))
    return 0;
  unsigned pieces = least_pieces;
  while (shape.kind == "ball" && pieces < most_pieces &&
         norm(high - low) > piece_per_radius * shape.radius * pieces)
    pieces *= 2;
  return is_inside ? 1 : pieces;
}

} // namespace

std::vector<double> volumes_within(const Discretization &discretization, const Shape &shape,
                                   const std::function<bool(int cell)> &counts)
{
  const Mesh &mesh = discretization.mesh();
  const bool by_tag = shape.kind == "tag";
  std::map<unsigned, MixedCellValues> by_pieces;
  std::vector<double> volumes(mesh.points.size());
  for (const int c : by_tag ? shape.cells(mesh) : index_range(mesh.n_cells())) {
    const unsigned pieces = by_tag ? 1 : pieces_of(mesh, c, shape);
    if (pieces == 0 || !counts(c))
      continue;
    const auto rule_of = [pieces](const ReferenceElement &element) {
      return pieces == 1 ? element.gauss : element.midpoints(pieces);
    };
    const CellValues &values =
        by_pieces.try_emplace(pieces, discretization.space(), mesh, rule_of).first->second.on(c);
    for (int q = 0; q < values.n_points; ++q) {
      const double share =
          pieces == 1 ? 1 : shape.share_of(values.point(q), sides_at(values, q, mesh.shape(c).dimension));
      for (int a = 0; a < values.n_corners; ++a)
        volumes[mesh.cell(c)[a]] += share * values.value(a, q) * values.weight(q);
    }
  }
  mesh.nodes->add_ghosts_to_owners(volumes.data());
  volumes.resize(mesh.n_owned());
  return volumes;
}

} // namespace dualbeat

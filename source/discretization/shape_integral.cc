#include <dualbeat/discretization/shape_integral.h>

#include <dualbeat/discretization/function_space.h>

#include <deal.II/base/quadrature_lib.h>

namespace dualbeat {
namespace {

/// A cell that the shape cuts is divided into at least and at most so many pieces along each edge.
constexpr unsigned least_pieces = 4, most_pieces = 32;
/// Their size, over a ball's radius.
constexpr double piece_per_radius = 0.2;

dealii::Quadrature<3> midpoints(const FunctionSpace &space, unsigned pieces)
{
  if (space.has_hexahedra())
    return dealii::QIterated<3>(dealii::QMidpoint<1>(), pieces);
  return dealii::QIteratedSimplex<3>(dealii::QGaussSimplex<3>(1), pieces);
}

/// Of a parallelepiped with the volume that quadrature point q stands for.
std::array<Vec3, 3> sides_at(const dealii::FEValues<3> &values, unsigned q)
{
  const double scale = std::cbrt(values.get_quadrature().weight(q));
  const auto &jacobian = values.jacobian(q);
  std::array<Vec3, 3> sides;
  for (int d = 0; d < 3; ++d)
    sides[d] = scale * Vec3(jacobian[0][d], jacobian[1][d], jacobian[2][d]);
  return sides;
}

} // namespace

std::vector<double> volumes_within(const Discretization &discretization, const Shape &shape,
                                   const std::function<bool(int cell)> &counts)
{
  const FunctionSpace &space = discretization.space();
  const Mesh &mesh = discretization.mesh();
  const dealii::UpdateFlags flags = dealii::update_values | dealii::update_quadrature_points |
                                    dealii::update_jacobians | dealii::update_JxW_values;
  dealii::FEValues<3> whole(space.mapping(), space.element(), space.gauss_quadrature(), flags);
  std::map<unsigned, dealii::FEValues<3>> in_pieces;

  const bool holds_all = shape.kind == "tag"; // `counts` then chooses the cells
  std::vector<double> volumes(mesh.points.size());
  for (int c = 0; c < mesh.n_cells(); ++c) {
    Vec3 low = mesh.points[mesh.cell(c)[0]], high = low;
    bool is_inside = true;
    for (int a = 0; a < mesh.nodes_per_cell; ++a) {
      const Vec3 &point = mesh.points[mesh.cell(c)[a]];
      is_inside = is_inside && (holds_all || shape.holds(point));
      for (int d = 0; d < 3; ++d) {
        low[d] = std::min(low[d], point[d]);
        high[d] = std::max(high[d], point[d]);
      }
    }
    if (!(holds_all || shape.overlaps(low, high)) || !counts(c))
      continue;
    unsigned pieces = least_pieces;
    while (shape.kind == "ball" && pieces < most_pieces &&
           norm(high - low) > piece_per_radius * shape.radius * pieces)
      pieces *= 2;
    if (!is_inside && in_pieces.count(pieces) == 0)
      in_pieces.try_emplace(pieces, space.mapping(), space.element(), midpoints(space, pieces), flags);

    dealii::FEValues<3> &values = is_inside ? whole : in_pieces.at(pieces);
    values.reinit(space.cell(c));
    for (const unsigned q : values.quadrature_point_indices()) {
      const double share =
          is_inside ? 1 : shape.share_of(to_vec3(values.quadrature_point(q)), sides_at(values, q));
      for (const unsigned a : values.dof_indices())
        volumes[mesh.cell(c)[a]] += share * values.shape_value(a, q) * values.JxW(q);
    }
  }
  mesh.nodes->add_ghosts_to_owners(volumes.data());
  volumes.resize(mesh.n_owned());
  return volumes;
}

} // namespace dualbeat

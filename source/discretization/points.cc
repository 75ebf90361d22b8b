#include <dualbeat/discretization/points.h>

#include <dualbeat/discretization/function_space.h>

#include <deal.II/base/quadrature_lib.h>

namespace dualbeat {
namespace {

/// A part of a cell is halved until each of its sides is at most this share of its distance from a
/// singularity.
constexpr double widest_angle = 0.2;
constexpr int most_halvings = 14;

double radius_of(const Mesh &mesh, int cell, const Vec3 &centre)
{
  double radius = 0;
  for (int a = 0; a < mesh.nodes_per_cell; ++a)
    radius = std::max(radius, norm(mesh.points[mesh.cell(cell)[a]] - centre));
  return radius;
}

/// The shape functions at the point, or at a nearby point of the cell if it lies outside. None if the mapping
/// cannot be inverted there.
std::vector<double> clamped_shape_values(const FunctionSpace &space, int cell, const Vec3 &point)
{
  dealii::Point<3> unit;
  try {
    unit = space.mapping().transform_real_to_unit_cell(space.cell(cell), to_point(point));
  } catch (const dealii::Mapping<3>::ExcTransformationFailed &) {
    return {};
  }
  if (space.has_hexahedra())
    unit = dealii::GeometryInfo<3>::project_to_unit_cell(unit);
  std::vector<double> values(space.element().n_dofs_per_cell());
  double total = 0;
  for (unsigned a = 0; a < values.size(); ++a)
    total += values[a] = std::max(space.element().shape_value(a, unit), 0.0);
  for (double &value : values)
    value /= total;
  return values;
}

/// Gauss points in boxes of the unit cube that shrink towards a point. For a tetrahedron the cube is
/// collapsed.
class GradedQuadrature {
public:
  GradedQuadrature(const FunctionSpace &space, int cell, const Vec3 &singularity)
      : space(space), cell(cell), singularity(singularity)
  {
    add_box({}, {1, 1, 1}, most_halvings);
  }

  dealii::Quadrature<3> quadrature() const { return {points, weights}; }

private:
  /// The reference point for a point of the unit cube, and the ratio of volumes.
  std::pair<dealii::Point<3>, double> reference(const Vec3 &s) const
  {
    if (space.has_hexahedra())
      return {to_point(s), 1};
    const double rest = (1 - s[0]) * (1 - s[1]);
    return {{s[0], (1 - s[0]) * s[1], rest * s[2]}, (1 - s[0]) * rest};
  }

  Vec3 position(const Vec3 &s) const
  {
    return to_vec3(space.mapping().transform_unit_to_real_cell(space.cell(cell), reference(s).first));
  }

  /// Only long sides are halved, or the boxes at a tetrahedron's collapsed corner would multiply without end.
  void add_box(const Vec3 &low, const Vec3 &sides, int halvings_left)
  {
    static const dealii::QGauss<3> gauss(2);
    const auto at = [&](const Vec3 &t) {
      return low + Vec3(t[0] * sides[0], t[1] * sides[1], t[2] * sides[2]);
    };
    const Vec3 middle(0.5, 0.5, 0.5), centre = position(at(middle));
    const double longest = halvings_left > 0 ? widest_angle * norm(centre - singularity) : HUGE_VAL;
    Vec3 halves = sides;
    int halved = 0;
    for (int d = 0; d < 3; ++d) {
      Vec3 on_face = middle;
      on_face[d] = 1;
      if (2 * norm(position(at(on_face)) - centre) > longest) {
        halved |= 1 << d;
        halves[d] /= 2;
      }
    }
    for (int q = 0; q < 8; ++q)
      if (halved == 0) {
        const auto [point, collapse] = reference(at(to_vec3(gauss.point(q))));
        points.push_back(point);
        weights.push_back(gauss.weight(q) * sides[0] * sides[1] * sides[2] * collapse);
      } else if ((q & ~halved) == 0) {
        add_box(at(0.5 * Vec3(q & 1, q >> 1 & 1, q >> 2)), halves, halvings_left - 1);
      }
  }

  const FunctionSpace &space;
  int cell;
  Vec3 singularity;
  std::vector<dealii::Point<3>> points;
  std::vector<double> weights;
};

} // namespace

double PointWeights::local_sum(const double *owned_values) const
{
  double sum = 0;
  for (const auto &[node, weight] : weights)
    sum += weight * owned_values[node];
  return sum;
}

PointWeights locate_point(const Discretization &discretization, const Vec3 &point)
{
  const Mesh &mesh = discretization.mesh();
  MPI_Comm comm = mesh.communicator();
  double best_miss = HUGE_VAL; // in radii of the cell
  int best_cell = 0;
  std::vector<double> best_values;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const Vec3 centre = mesh.centre(c);
    const double radius = radius_of(mesh, c, centre);
    if (norm(point - centre) > 2 * radius)
      continue;
    const std::vector<double> values = clamped_shape_values(discretization.space(), c, point);
    Vec3 reached;
    for (int a = 0; a < size_of(values); ++a)
      reached += values[a] * mesh.points[mesh.cell(c)[a]];
    if (const double miss = norm(reached - point) / radius; !values.empty() && miss < best_miss)
      std::tie(best_miss, best_cell, best_values) = std::tuple(miss, c, values);
  }

  PointWeights result;
  const double miss = global_min(comm, best_miss);
  result.inside = miss < 1e-8;
  result.near = miss < 0.5;
  std::vector<double> weights(mesh.points.size());
  if (rank_of_minimum(comm, best_miss) == rank_of(comm) && result.near)
    for (int a = 0; a < mesh.nodes_per_cell; ++a)
      weights[mesh.cell(best_cell)[a]] = best_values[a];
  mesh.nodes->add_ghosts_to_owners(weights.data());
  for (int node = 0; node < mesh.n_owned(); ++node)
    if (weights[node] != 0)
      result.weights.emplace_back(node, weights[node]);
  return result;
}

std::vector<double> dipole_weights(const Discretization &discretization,
                                   const ConductivityField &conductivity, const Vec3 &p)
{
  const FunctionSpace &space = discretization.space();
  const Mesh &mesh = discretization.mesh();
  const dealii::UpdateFlags flags = dealii::update_values | dealii::update_gradients |
                                    dealii::update_quadrature_points | dealii::update_JxW_values;
  std::vector<double> weights(mesh.points.size());
  const auto add_cell = [&](int c, dealii::FEValues<3> &values) {
    values.reinit(space.cell(c));
    const Vec3 sigma = conductivity(c, 0);
    for (const unsigned q : values.quadrature_point_indices()) {
      const dealii::Tensor<1, 3> away = values.quadrature_point(q) - to_point(p);
      const dealii::Tensor<1, 3> flux = conductivity_at(values, q, mesh, c, sigma) *
                                        (values.JxW(q) / (away.norm_square() * away.norm()) * away);
      for (const unsigned a : values.dof_indices())
        weights[mesh.cell(c)[a]] += flux * values.shape_grad(a, q);
    }
  };
  dealii::FEValues<3> far(space.mapping(), space.element(), space.gauss_quadrature(), flags);
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const Vec3 centre = mesh.centre(c);
    if (radius_of(mesh, c, centre) < widest_angle / 2 * norm(centre - p)) {
      add_cell(c, far);
    } else {
      dealii::FEValues<3> near(space.mapping(), space.element(), GradedQuadrature(space, c, p).quadrature(),
                               flags);
      add_cell(c, near);
    }
  }
  mesh.nodes->add_ghosts_to_owners(weights.data());
  weights.resize(mesh.n_owned());
  return weights;
}

} // namespace dualbeat

#include <dualbeat/geometry/point_location.h>

#include <dualbeat/geometry/cell_shape.h>

namespace dualbeat {
namespace {

using ShapeValues = std::array<double, 8>;

Vec3 combine(const Mesh &mesh, int cell, const ShapeValues &values)
{
  Vec3 point;
  for (int a = 0; a < mesh.nodes_per_cell; ++a)
    point += values[a] * mesh.points[mesh.cell(cell)[a]];
  return point;
}

/// The shape functions at the point, or at a nearby point of the cell if it lies outside.
ShapeValues clamped_shape_values(const Mesh &mesh, int cell, const Vec3 &point)
{
  const int corners = mesh.nodes_per_cell;
  const auto map = [&](const Vec3 &xi) { return combine(mesh, cell, shape_values(corners, xi)); };
  Vec3 xi(0.5, 0.5, 0.5);
  for (int iteration = 0; iteration < (corners == 4 ? 1 : 8); ++iteration) {
    const Vec3 here = map(xi), miss = point - here;
    // The map is linear in each coordinate, so these differences are its exact derivatives.
    const Vec3 a = map(xi + Vec3(1, 0, 0)) - here, b = map(xi + Vec3(0, 1, 0)) - here,
               c = map(xi + Vec3(0, 0, 1)) - here;
    xi += (1 / dot(a, cross(b, c))) *
          Vec3(dot(miss, cross(b, c)), dot(miss, cross(c, a)), dot(miss, cross(a, b)));
    for (int d = 0; d < 3 && corners == 8; ++d)
      xi[d] = std::clamp(xi[d], 0.0, 1.0);
  }
  ShapeValues values = shape_values(corners, xi);
  double total = 0;
  for (double &value : values)
    total += value = std::max(value, 0.0);
  for (double &value : values)
    value /= total;
  return values;
}

} // namespace

double PointWeights::local_sum(const double *owned_values) const
{
  double sum = 0;
  for (const auto &[node, weight] : weights)
    sum += weight * owned_values[node];
  return sum;
}

PointWeights locate_point(const Mesh &mesh, const Vec3 &point)
{
  MPI_Comm comm = mesh.communicator();
  double best_miss = HUGE_VAL; // in radii of the cell
  int best_cell = 0;
  ShapeValues best_values{};
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const Vec3 centre = mesh.centre(c);
    double radius = 0;
    for (int a = 0; a < mesh.nodes_per_cell; ++a)
      radius = std::max(radius, norm(mesh.points[mesh.cell(c)[a]] - centre));
    if (norm(point - centre) > 2 * radius)
      continue;
    const ShapeValues values = clamped_shape_values(mesh, c, point);
    if (const double miss = norm(combine(mesh, c, values) - point) / radius; miss < best_miss)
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

} // namespace dualbeat

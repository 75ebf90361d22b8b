#include <dualbeat/discretization/points.h>

#include <dualbeat/discretization/cell_values.h>

namespace dualbeat {
namespace {

/// Finds a point's reference coordinates by Newton's method, which on a thin cell finds the foot of the
/// point. Far from a distorted cell the result may be anything.
Vec3 reference_point(const Mesh &mesh, int cell, const Vec3 &point)
{
  const ReferenceElement &element = ReferenceElement::of(mesh.kinds[cell]);
  const CellShape &shape = element.shape;
  Vec3 reference = 1.0 / shape.size() * std::accumulate(shape.corners.begin(), shape.corners.end(), Vec3());
  for (int iteration = 0; iteration < 30; ++iteration) {
    Tangents tangents;
    for (int a = 0; a < shape.size(); ++a)
      for (int d = 0; d < shape.dimension; ++d)
        tangents[d] += element.gradient(a, reference)[d] * (mesh.points[mesh.cell(cell)[a]] - point);
    const Tangents dual = dual_basis(completed(tangents, shape.dimension));
    const Vec3 miss = point - position_in_cell(mesh, cell, reference);
    Vec3 step;
    for (int d = 0; d < shape.dimension; ++d)
      step[d] = dot(dual[d], miss);
    if (!(norm(step) < 1e3))
      break;
    reference += step;
    if (norm(step) < 1e-10)
      break;
  }
  return reference;
}

/// The shape functions at the point, or at a nearby point of the cell if it lies outside.
std::vector<double> clamped_shape_values(const Mesh &mesh, int cell, const Vec3 &point)
{
  const ReferenceElement &element = ReferenceElement::of(mesh.kinds[cell]);
  Vec3 reference = reference_point(mesh, cell, point);
  for (int d = 2; d >= 0 && !element.shape.is_simplex(); --d)
    reference[d] = element.kind == CellKind::pyramid && d < 2
                       ? std::clamp(reference[d], reference[2] - 1, 1 - reference[2])
                       : std::clamp(reference[d], 0.0, 1.0);
  const auto values =
      generated(element.shape.size(), [&](int a) { return std::max(element.value(a, reference), 0.0); });
  const double total = std::accumulate(values.begin(), values.end(), 0.0);
  return transformed(values, [&](double value) { return value / total; });
}

} // namespace

double radius_of(const Mesh &mesh, int cell, const Vec3 &centre)
{
  double square = 0;
  for (const int node : mesh.cell(cell))
    square = std::max(square, dot(mesh.points[node] - centre, mesh.points[node] - centre));
  return std::sqrt(square);
}

Vec3 position_in_cell(const Mesh &mesh, int cell, const Vec3 &reference)
{
  const ReferenceElement &element = ReferenceElement::of(mesh.kinds[cell]);
  Vec3 sum;
  for (int a = 0; a < element.shape.size(); ++a)
    sum += element.value(a, reference) * mesh.points[mesh.cell(cell)[a]];
  return sum;
}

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
  double best_miss = HUGE_VAL; // in radii of the cell, with its thickness
  int best_cell = 0;
  std::vector<double> best_values;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const Vec3 centre = mesh.centre(c);
    const double radius = radius_of(mesh, c, centre) + 2 * mesh.thin.width(mesh.shape(c).dimension);
    if (norm(point - centre) > 2 * radius)
      continue;
    const std::vector<double> values = clamped_shape_values(mesh, c, point);
    Vec3 reached;
    for (int a = 0; a < size_of(values); ++a)
      reached += values[a] * mesh.points[mesh.cell(c)[a]];
    if (const double miss = norm(reached - point) / radius; miss < best_miss)
      std::tie(best_miss, best_cell, best_values) = std::tuple(miss, c, values);
  }

  PointWeights result;
  const double miss = global_min(comm, best_miss);
  result.inside = miss < 1e-8;
  result.near = miss < 0.5;
  std::vector<double> weights(mesh.points.size());
  if (rank_of_minimum(comm, best_miss) == rank_of(comm) && result.near)
    for (int a = 0; a < size_of(best_values); ++a)
      weights[mesh.cell(best_cell)[a]] = best_values[a];
  mesh.nodes->add_ghosts_to_owners(weights.data());
  for (int node = 0; node < mesh.n_owned(); ++node)
    if (weights[node] != 0)
      result.weights.emplace_back(node, weights[node]);
  return result;
}

} // namespace dualbeat

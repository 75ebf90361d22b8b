#include <dualbeat/discretization/points.h>

#include <dualbeat/discretization/cell_values.h>

namespace dualbeat {
namespace {

/// A box within a cell is halved until each of its sides is at most this share of its distance from a
/// singularity.
constexpr double widest_angle = 0.2;
constexpr int most_halvings = 14;

double radius_of(const Mesh &mesh, int cell, const Vec3 &centre)
{
  double radius = 0;
  for (const int node : mesh.cell(cell))
    radius = std::max(radius, norm(mesh.points[node] - centre));
  return radius;
}

Vec3 position_in_cell(const Mesh &mesh, int cell, const Vec3 &reference)
{
  const ReferenceElement &element = ReferenceElement::of(mesh.kinds[cell]);
  Vec3 sum;
  for (int a = 0; a < element.shape.size(); ++a)
    sum += element.value(a, reference) * mesh.points[mesh.cell(cell)[a]];
  return sum;
}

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

double distance_to_nearest(const std::vector<Vec3> &points, const Vec3 &place)
{
  double least = HUGE_VAL;
  for (const Vec3 &point : points)
    least = std::min(least, dot(point - place, point - place));
  return std::sqrt(least);
}

/// Adds Gauss points in a box within the collapsed unit box, or in parts of it that shrink towards some
/// points. Only long sides are halved, or the boxes at a collapsed corner would multiply without end.
void add_graded_box(const Mesh &mesh, int cell, const std::vector<Vec3> &singularities, ReferenceRule &rule,
                    const Vec3 &low = {}, const Vec3 &sides = {1, 1, 1}, int halvings_left = most_halvings)
{
  const ReferenceElement &element = ReferenceElement::of(mesh.kinds[cell]);
  const int dimension = element.shape.dimension;
  const ReferenceRule &gauss = ReferenceElement::of(kind_with(dimension, 1 << dimension)).gauss;
  const auto at = [&](const Vec3 &t) {
    return low + Vec3(t[0] * sides[0], t[1] * sides[1], t[2] * sides[2]);
  };
  const auto position = [&](const Vec3 &t) {
    return position_in_cell(mesh, cell, element.from_box(at(t)).first);
  };
  const Vec3 middle(0.5, 0.5, 0.5), centre = position(middle);
  const double longest =
      halvings_left > 0 ? widest_angle * distance_to_nearest(singularities, centre) : HUGE_VAL;
  Vec3 halves = sides;
  int halved = 0;
  for (int d = 0; d < dimension; ++d) {
    Vec3 on_face = middle;
    on_face[d] = 1;
    if (2 * norm(position(on_face) - centre) > longest) {
      halved |= 1 << d;
      halves[d] /= 2;
    }
  }
  for (int q = 0; q < gauss.size(); ++q)
    if (halved == 0) {
      const auto [point, collapse] = element.from_box(at(gauss.points[q]));
      rule.points.push_back(point);
      rule.weights.push_back(gauss.weights[q] * sides[0] * sides[1] * sides[2] * collapse);
    } else if ((q & ~halved) == 0) {
      add_graded_box(mesh, cell, singularities, rule, at(0.5 * Vec3(q & 1, q >> 1 & 1, q >> 2)), halves,
                     halvings_left - 1);
    }
}

/// Points whose centroid stands for them from afar.
class PointGroup {
public:
  explicit PointGroup(const std::vector<Vec3> &points)
      : all(points), centroid{1.0 / size_of(points) * std::accumulate(points.begin(), points.end(), Vec3())}
  {
    for (const Vec3 &point : points)
      radius = std::max(radius, norm(point - centroid[0]));
  }
  const std::vector<Vec3> &seen_from(const Vec3 &place) const
  {
    // The field of a disc differs from its centre's by 0.4% at this many radii.
    constexpr double far = 10;
    return norm(place - centroid[0]) > far * radius ? centroid : all;
  }

private:
  std::vector<Vec3> all, centroid;
  double radius = 0;
};

/// A cell's quadrature points, with D ∇φ times the weight for each corner's φ.
class DipoleRule {
public:
  void set(const CellValues &values, const Vec3 &sigma)
  {
    places.clear();
    fluxes.clear();
    for (int q = 0; q < values.n_points; ++q) {
      places.push_back(values.point(q));
      const auto tensor = values.conductivity(q, sigma);
      for (int a = 0; a < values.n_corners; ++a)
        fluxes.push_back(combine(tensor, values.weight(q) * values.gradient(a, q)));
    }
  }
  void add(const std::vector<Vec3> &points, CellNodes nodes, std::vector<double> &weights) const
  {
    auto flux = fluxes.begin();
    for (const Vec3 &place : places) {
      Vec3 field;
      for (const Vec3 &point : points) {
        const Vec3 away = place - point;
        field += 1 / (size_of(points) * dot(away, away) * norm(away)) * away;
      }
      for (const int node : nodes)
        weights[node] += dot(*flux++, field);
    }
  }

private:
  std::vector<Vec3> places, fluxes;
};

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

std::vector<std::vector<double>> dipole_weights(const Discretization &discretization,
                                                const Conductivities &conductivity,
                                                const std::vector<std::vector<Vec3>> &groups)
{
  const FunctionSpace &space = discretization.space();
  const Mesh &mesh = discretization.mesh();
  const std::vector<PointGroup> targets(groups.begin(), groups.end());
  std::vector<std::vector<double>> weights(groups.size(), std::vector<double>(mesh.points.size()));
  MixedCellValues far(space, mesh, &ReferenceElement::gauss);
  DipoleRule rule, graded_rule;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const Vec3 centre = mesh.centre(c), sigma = conductivity(c);
    const double least_distance = 2 / widest_angle * radius_of(mesh, c, centre);
    rule.set(far.on(c), sigma);
    for (int g = 0; g < size_of(targets); ++g) {
      const std::vector<Vec3> &points = targets[g].seen_from(centre);
      const bool is_far = distance_to_nearest(points, centre) > least_distance;
      if (!is_far) {
        ReferenceRule graded;
        add_graded_box(mesh, c, points, graded);
        CellValues near(space, mesh, mesh.kinds[c], std::move(graded));
        near.reinit(c);
        graded_rule.set(near, sigma);
      }
      (is_far ? rule : graded_rule).add(points, mesh.cell(c), weights[g]);
    }
  }
  for (std::vector<double> &own : weights)
    own = mesh.summed_on_owners(std::move(own));
  return weights;
}

} // namespace dualbeat

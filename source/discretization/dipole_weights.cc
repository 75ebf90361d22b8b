#include <dualbeat/discretization/dipole_weights.h>

#include <dualbeat/discretization/cell_values.h>
#include <dualbeat/discretization/points.h>

namespace dualbeat {
namespace {

/// A box within a cell is halved until each of its sides is at most this share of its distance from a
/// singularity.
constexpr double widest_angle = 0.2;
constexpr int most_halvings = 14;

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
    std::array<double, most_corners> sums{};
    auto flux = fluxes.begin();
    for (const Vec3 &place : places) {
      Vec3 field;
      for (const Vec3 &point : points) {
        const Vec3 away = place - point;
        field += 1 / (dot(away, away) * norm(away)) * away;
      }
      for (int a = 0; a < nodes.size(); ++a)
        sums[a] += dot(*flux++, field);
    }
    for (int a = 0; a < nodes.size(); ++a)
      weights[nodes[a]] += sums[a] / size_of(points);
  }

private:
  std::vector<Vec3> places, fluxes;
};

} // namespace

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

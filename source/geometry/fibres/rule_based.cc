#include <dualbeat/geometry/fibres/rule_based.h>

#include <dualbeat/geometry/fibres/long_axis.h>
#include <dualbeat/geometry/fibres/wall_surfaces.h>

namespace dualbeat {
namespace {

/// Beyond this, the base's plane is doubtful.
constexpr double tolerated_roughness = 0.3;

double unit(int /*cell*/)
{
  return 1;
}

/// Without rounding noise, and without negative zeros.
Vec3 tidy(Vec3 vector)
{
  for (double &component : vector.x)
    component = std::round(component * 1e4) / 1e4 + 0.0;
  return vector;
}

/// At each node, for a mesh that names no apex.
std::vector<Vec3> guess_upward(const Mesh &mesh, const Calculus &calculus, const FibreParameters &parameters,
                               const LongAxis &axis, const Group &base, Notes &notes)
{
  notes.push_back(
      concat("No apex is tagged. The long axis is taken as ", tidy(axis.direction), ", normal to the base. ",
             axis.is_closed ? concat("The apex is taken at ", tidy(axis.tip), " cm.")
                            : "The wall is cut open at its far end, so the fibres refer to that axis.",
             " To choose an apex, name it in Geometry/Fibres/Apex."));
  if (axis.roughness > tolerated_roughness)
    notes.push_back(warning(parameters.origin.about(
        "Base", base.description(),
        " is far from flat, so the long axis and the fibres are doubtful. Check it, or tag "
        "an apex.")));
  if (axis.is_closed)
    return calculus.gradients(calculus.solve_laplace(axis.tip_node, base.members, unit));
  return {mesh.points.size(), axis.direction};
}

std::vector<int> joined(std::vector<int> a, const std::vector<int> &b)
{
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

/// A function that is 1 on one surface and 0 on the others, and its gradient.
struct Potential {
  std::vector<double> values;
  std::vector<Vec3> gradients;
};

/// Of the left endocardium, the epicardium, and the right endocardium if there is one. They sum to 1.
std::vector<Potential> solve_potentials(const Mesh &mesh, const Calculus &calculus,
                                        const WallSurfaces &surfaces, FibreParameters::Depth depth)
{
  const std::vector<int> &left = surfaces.left.members, &outer = surfaces.epicardium.members;
  const std::vector<int> right = surfaces.right ? surfaces.right->members : std::vector<int>();
  std::vector<Potential> potentials(surfaces.right ? 3 : 2);
  const auto solve = [&](const std::function<double(int)> &coefficient) {
    potentials[1].values = calculus.solve_laplace(joined(left, right), outer, coefficient);
    if (surfaces.right)
      potentials[2].values = calculus.solve_laplace(joined(left, outer), right, coefficient);
    potentials[0].values.assign(mesh.points.size(), 1);
    for (std::size_t k = 1; k < potentials.size(); ++k)
      for (std::size_t node = 0; node < mesh.points.size(); ++node)
        potentials[0].values[node] -= potentials[k].values[node];
  };
  solve(unit);
  for (Potential &potential : potentials)
    potential.gradients = calculus.gradients(potential.values);

  // A harmonic function is steeper where its flux tubes are narrow. With its slope as the coefficient, the
  // new solution rises evenly along each tube.
  if (depth == FibreParameters::Depth::equidistant)
    solve([&](int cell) {
      double slope = 1e-6;
      for (const Potential &potential : potentials)
        for (const int node : mesh.cell(cell))
          slope += norm(potential.gradients[node]) / mesh.cell(cell).size();
      return slope;
    });
  return potentials;
}

/// A free wall or the septum: what lies between the surfaces of two potentials.
struct Wall {
  const Potential &inner, &outer;
  FibreParameters angles;
  bool is_septum = false;

  /// Elsewhere one of the two potentials is flat.
  double weight(int node) const
  {
    return std::pow(norm(inner.gradients[node]) * norm(outer.gradients[node]), 2) + 1e-200;
  }

  /// On the third surface both vanish, and their slopes give the limit.
  double depth(int node) const
  {
    const auto level = [&](const Potential &p) {
      return std::max(0.0, p.values[node]) + 1e-9 * norm(p.gradients[node]) + 1e-200;
    };
    return level(outer) / (level(inner) + level(outer));
  }

  Frame frame(int node, const Vec3 &upward) const
  {
    const Vec3 outward = outer.gradients[node] - inner.gradients[node];
    const Vec3 radial = norm(outward) > 0 ? normalized(outward) : Vec3(0, 0, 1),
               longitudinal = perpendicular(radial, upward);
    return angles.frame(cross(longitudinal, radial), longitudinal, depth(node));
  }
};

void add_blend(const std::vector<Wall> &walls, int node, const Vec3 &upward, WallAnatomy &anatomy)
{
  const auto lighter = [&](const Wall &a, const Wall &b) { return a.weight(node) < b.weight(node); };
  const Wall &main = *std::max_element(walls.begin(), walls.end(), lighter);
  FrameMean mean(main.frame(node, upward));
  double depth = 0, total = 0;
  for (const Wall &wall : walls) {
    const double weight = wall.weight(node) / main.weight(node), own = wall.depth(node);
    mean.add(wall.frame(node, upward), weight);
    depth += weight * (wall.is_septum ? 1 - std::abs(2 * own - 1) : own);
    total += weight;
  }
  anatomy.fibres.frames.push_back(mean.value());
  anatomy.depths.push_back(static_cast<float>(depth / total));
}

} // namespace

WallAnatomy apply_rule(const Mesh &mesh, const Calculus &calculus, const FibreParameters &parameters,
                       Notes &notes)
{
  std::optional<WallSurfaces> surfaces;
  collectively(mesh.communicator(), [&] { surfaces.emplace(mesh, parameters, notes); });
  if (!on_any_rank(mesh.communicator(), !surfaces->left.members.empty()))
    throw CollectiveError(parameters.origin.error(
        "Right endocardium", "holds all of the Endocardium. Name two different surfaces."));
  Group linings = surfaces->left;
  if (surfaces->right) {
    linings.members = joined(linings.members, surfaces->right->members);
    notes.push_back(
        concat("There are two ventricles; the right endocardium is ", surfaces->right->description(), "."));
  }
  const LongAxis axis = find_long_axis(mesh, calculus, linings, surfaces->epicardium, surfaces->base);
  std::vector<Vec3> upward =
      surfaces->apex
          ? calculus.gradients(calculus.solve_laplace(surfaces->apex->members, surfaces->base.members, unit))
          : guess_upward(mesh, calculus, parameters, axis, surfaces->base, notes);

  // The harmonic direction enters the right wall sideways from the left apex, up to 30° off the long axis. So
  // it only decides where the axis is normal to the wall.
  if (surfaces->right && !surfaces->apex)
    for (Vec3 &direction : upward)
      direction = axis.direction + (norm(direction) > 0 ? 0.1 * normalized(direction) : Vec3());

  const std::vector<Potential> potentials = solve_potentials(mesh, calculus, *surfaces, parameters.depth);
  std::vector<Wall> walls{{potentials[0], potentials[1], parameters}};
  if (surfaces->right) {
    walls.push_back({potentials[2], potentials[1], parameters.for_right_wall()});
    walls.push_back({potentials[0], potentials[2], parameters.for_septum(), true});
  }
  WallAnatomy anatomy;
  for (int node = 0; node < size_of(mesh.points); ++node) {
    add_blend(walls, node, upward[node], anatomy);
    anatomy.heights.push_back(static_cast<float>(
        std::clamp(dot(mesh.points[node] - axis.tip, axis.direction) / axis.length, 0.0, 1.0)));
  }
  return anatomy;
}

} // namespace dualbeat

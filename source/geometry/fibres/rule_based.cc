#include <dualbeat/geometry/fibres/rule_based.h>

#include <dualbeat/geometry/fibres/long_axis.h>

namespace dualbeat {
namespace {

/// Beyond this, the base's plane is doubtful.
constexpr double tolerated_roughness = 0.3;

/// Null for an apex that is neither named nor there. A name that fits several groups means the surface, but
/// for the apex the point, and rather a group that is not yet `taken`.
const Group *find_surface(const Mesh &mesh, const FibreParameters &parameters, const std::string &entry,
                          const std::string &given, const std::vector<std::string> &usual_names,
                          const std::vector<const Group *> &taken, Notes &notes)
{
  for (const std::string &name : given.empty() ? usual_names : std::vector{given}) {
    std::vector<const Group *> groups = mesh.find_groups(name, false);
    if (entry == "Apex")
      std::reverse(groups.begin(), groups.end());
    std::stable_partition(groups.begin(), groups.end(),
                          [&](const Group *group) { return !contains(taken, group); });
    std::stable_partition(groups.begin(), groups.end(),
                          [&](const Group *group) { return same_name(group->name, entry); });
    if (groups.size() > 1)
      notes.push_back(warning(parameters.origin.about(entry, describe_ambiguity(name, groups))));
    if (!groups.empty())
      return groups[0];
  }
  if (given.empty() && entry == "Apex")
    return nullptr;
  const std::vector<std::string> labels = mesh.group_labels(false);
  throw parameters.origin.error(
      entry, "rule-based fibres need the surface ", in_quotes(given.empty() ? usual_names[0] : given),
      ", which the mesh lacks (its surfaces: ", labels.empty() ? "none" : join(labels, ", "),
      "). Name it here, give a Geometry/File/Fibre file, or set Geometry/Fibres/Source to uniform.");
}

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
                               const Group &inner, const Group &outer, const Group &base, Notes &notes)
{
  const LongAxis axis = find_long_axis(mesh, calculus, inner, outer, base);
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

} // namespace

Fibres rule_based_fibres(const Mesh &mesh, const Calculus &calculus, const FibreParameters &parameters,
                         Notes &notes)
{
  const Group *inner = nullptr, *outer = nullptr, *base = nullptr, *apex = nullptr;
  collectively(mesh.communicator(), [&] {
    const auto find = [&](const char *entry, const std::string &given,
                          const std::vector<std::string> &usual_names) {
      return find_surface(mesh, parameters, entry, given, usual_names, {inner, outer, base}, notes);
    };
    inner = find("Endocardium", parameters.endocardium, {"endocardium", "endo"});
    outer = find("Epicardium", parameters.epicardium, {"epicardium", "epi"});
    base = find("Base", parameters.base, {"base"});
    apex = find("Apex", parameters.apex, {"apex"});
    const std::pair<const char *, const Group *> roles[] = {
        {"Endocardium", inner}, {"Epicardium", outer}, {"Base", base}, {"Apex", apex}};
    for (const auto *role = std::begin(roles); role != std::end(roles); ++role)
      for (const auto *earlier = std::begin(roles); earlier != role; ++earlier)
        if (role->second == earlier->second)
          throw parameters.origin.error(role->first, "names the same surface as ", earlier->first,
                                        ". Name two different ones.");
  });

  std::vector<double> depth = calculus.solve_laplace(inner->members, outer->members, unit);
  const std::vector<Vec3> outward = calculus.gradients(depth);
  const std::vector<Vec3> upward =
      apex != nullptr ? calculus.gradients(calculus.solve_laplace(apex->members, base->members, unit))
                      : guess_upward(mesh, calculus, parameters, *inner, *outer, *base, notes);

  // A harmonic function is steeper where its flux tubes are narrow. With its slope as the coefficient, the
  // new solution rises evenly along each tube.
  if (parameters.depth == FibreParameters::Depth::equidistant)
    depth = calculus.solve_laplace(inner->members, outer->members, [&](int cell) {
      double slope = 1e-6;
      for (int a = 0; a < mesh.nodes_per_cell; ++a)
        slope += norm(outward[mesh.cell(cell)[a]]);
      return slope;
    });

  Fibres fibres;
  for (int node = 0; node < size_of(mesh.points); ++node) {
    const Vec3 radial = norm(outward[node]) > 0 ? normalized(outward[node]) : Vec3(0, 0, 1);
    const Vec3 longitudinal = perpendicular(radial, upward[node]);
    fibres.frames.push_back(
        parameters.frame(cross(longitudinal, radial), longitudinal, std::clamp(depth[node], 0.0, 1.0)));
  }
  return fibres;
}

} // namespace dualbeat

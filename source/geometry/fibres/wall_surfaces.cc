#include <dualbeat/geometry/fibres/wall_surfaces.h>

namespace dualbeat {
namespace {

const std::map<std::string, std::vector<std::string>> usual_names{
    {"Endocardium", {"endocardium", "endo", "lv_endocardium", "lv_endo", "endo_lv", "lv"}},
    {"Right endocardium", {"rv_endocardium", "rv_endo", "endo_rv", "rv"}},
    {"Epicardium", {"epicardium", "epi"}},
    {"Base", {"base"}},
    {"Apex", {"apex"}}};

class SurfaceFinder {
public:
  SurfaceFinder(const MeshData &mesh, const FibreParameters &parameters, Notes &notes)
      : mesh(mesh), parameters(parameters), notes(notes)
  {
  }

  std::optional<Group> find(const std::string &entry, const std::string &given)
  {
    std::optional<Group> all;
    if (given.empty()) {
      for (const std::string &name : usual_names.at(entry))
        if (const Group *group = choose(entry, name))
          return *group;
      return all;
    }
    for (const std::string &label : mesh.split_labels(given, false)) {
      const Group *const group = choose(entry, label);
      if (group == nullptr)
        throw missing(entry, label);
      if (!all)
        all = *group;
      all->members.insert(all->members.end(), group->members.begin(), group->members.end());
    }
    sort_unique(all->members);
    return all;
  }

  Group require(const std::string &entry, const std::string &given)
  {
    if (std::optional<Group> found = find(entry, given))
      return *found;
    throw missing(entry, usual_names.at(entry)[0]);
  }

private:
  /// A name that fits several groups means the surface, but for the apex the point, and rather a group that
  /// is not yet taken.
  const Group *choose(const std::string &entry, const std::string &label)
  {
    std::vector<const Group *> groups = mesh.find_groups(label, false);
    if (groups.empty())
      return nullptr;
    if (entry == "Apex")
      std::reverse(groups.begin(), groups.end());
    std::stable_partition(groups.begin(), groups.end(),
                          [&](const Group *group) { return taken.count(group) == 0; });
    std::stable_partition(groups.begin(), groups.end(),
                          [&](const Group *group) { return same_name(group->name, entry); });
    if (groups.size() > 1)
      notes.push_back(warning(parameters.origin.about(entry, describe_ambiguity(label, groups))));
    const std::string &owner = taken.try_emplace(groups[0], entry).first->second;
    if (owner != entry && (entry != "Right endocardium" || owner != "Endocardium" || !lists_both()))
      throw parameters.origin.error(entry, "names the same surface as ", owner, ". Name two different ones.");
    return groups[0];
  }

  bool lists_both() const { return mesh.split_labels(parameters.endocardium, false).size() > 1; }

  Error missing(const std::string &entry, const std::string &label) const
  {
    const std::vector<std::string> labels = mesh.group_labels(false);
    return parameters.origin.error(
        entry, "rule-based fibres and layers need the surface ", in_quotes(label),
        ", which the mesh lacks (its surfaces: ", labels.empty() ? "none" : join(labels, ", "),
        "). Name it here, add a subsection Geometry/File/Surface NAME, give a Geometry/File/Fibre file or "
        "Fibre array, or set Geometry/Fibres/Source to uniform.");
  }

  const MeshData &mesh;
  const FibreParameters &parameters;
  Notes &notes;
  std::map<const Group *, std::string> taken;
};

} // namespace

std::vector<const Group *> usual_groups(const MeshData &mesh, const std::string &entry)
{
  std::vector<const Group *> groups;
  for (const std::string &name : usual_names.at(entry))
    for (const Group *group : mesh.find_groups(name, false))
      groups.push_back(group);
  return groups;
}

WallSurfaces::WallSurfaces(const MeshData &mesh, const FibreParameters &parameters, Notes &notes)
{
  SurfaceFinder finder(mesh, parameters, notes);
  left = finder.require("Endocardium", parameters.endocardium);
  epicardium = finder.require("Epicardium", parameters.epicardium);
  base = finder.require("Base", parameters.base);
  apex = finder.find("Apex", parameters.apex);
  // A right ventricle alone has its only endocardium under that name.
  const std::vector<const Group *> usual_right = usual_groups(mesh, "Right endocardium");
  if (parameters.right_endocardium.empty() && !usual_right.empty() &&
      usual_right[0]->description() == left.description() &&
      mesh.split_labels(parameters.endocardium, false).size() == 1)
    return;
  right = finder.find("Right endocardium", parameters.right_endocardium);
  if (!right)
    return;
  std::vector<int> others = right->members;
  sort_unique(others);
  left.members.erase(
      std::remove_if(left.members.begin(), left.members.end(),
                     [&](int node) { return std::binary_search(others.begin(), others.end(), node); }),
      left.members.end());
}

} // namespace dualbeat

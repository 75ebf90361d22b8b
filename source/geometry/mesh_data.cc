#include <dualbeat/geometry/mesh_data.h>

#include <dualbeat/base/error.h>
#include <dualbeat/base/text.h>

#include <functional>

namespace dualbeat {

Vec3 MeshData::centre(int c) const
{
  Vec3 sum;
  for (int a = 0; a < nodes_per_cell; ++a)
    sum += points[cell(c)[a]];
  return (1.0 / nodes_per_cell) * sum;
}

Frame MeshData::frame(int c, int corner) const
{
  return fibres.frames.empty() ? Frame() : fibres.frames[fibres.on_cells ? c : cell(c)[corner]];
}

std::string Group::description() const
{
  const char *const kinds[] = {"point ", "line ", "surface ", "volume "};
  return concat(kinds[std::clamp(dimension, 0, 3)], number, name.empty() ? "" : " (" + in_quotes(name) + ")");
}

std::vector<const Group *> MeshData::find_groups(const std::string &label, bool of_cells) const
{
  std::vector<const Group *> found;
  for (const Group &group : groups)
    if ((group.dimension == 3) == of_cells &&
        (same_name(label, group.label()) || label == std::to_string(group.number)))
      found.push_back(&group);
  std::stable_sort(found.begin(), found.end(), [](auto *a, auto *b) { return a->dimension > b->dimension; });
  return found;
}

std::string describe_ambiguity(const std::string &label, const std::vector<const Group *> &groups)
{
  std::vector<std::string> descriptions(groups.size());
  std::transform(groups.begin(), groups.end(), descriptions.begin(), std::mem_fn(&Group::description));
  return concat(in_quotes(label), " is ambiguous: the mesh has ", join(descriptions, " and "), ". Taking ",
                descriptions[0], "; for another, give it a name of its own and use that.");
}

std::vector<std::string> MeshData::group_labels(bool of_cells) const
{
  std::vector<std::string> labels;
  for (const Group &group : groups)
    if ((group.dimension == 3) == of_cells)
      labels.push_back(group.label());
  return labels;
}

std::vector<std::string> MeshData::split_labels(const std::string &list, bool of_cells) const
{
  return list.empty() || !find_groups(list, of_cells).empty() ? std::vector{list} : split(list, ',');
}

double MeshData::extent() const
{
  double longest = 0;
  for (int d = 0; d < 3 && !points.empty(); ++d) {
    const auto [low, high] = std::minmax_element(points.begin(), points.end(),
                                                 [d](const Vec3 &a, const Vec3 &b) { return a[d] < b[d]; });
    longest = std::max(longest, (*high)[d] - (*low)[d]);
  }
  return longest;
}

std::vector<std::vector<int>> MeshData::pieces() const
{
  DisjointSets joined(size_of(points));
  for (int c = 0; c < n_cells(); ++c)
    for (int a = 1; a < nodes_per_cell; ++a)
      joined.join(cell(c)[0], cell(c)[a]);
  std::vector<std::vector<int>> cells;
  std::vector<int> piece_of_root(points.size(), -1);
  for (int c = 0; c < n_cells(); ++c) {
    int &piece = piece_of_root[joined.find(cell(c)[0])];
    if (piece < 0) {
      piece = size_of(cells);
      cells.emplace_back();
    }
    cells[piece].push_back(c);
  }
  std::stable_sort(cells.begin(), cells.end(),
                   [](const auto &a, const auto &b) { return a.size() > b.size(); });
  return cells;
}

MeshData MeshData::extract(const std::vector<int> &cells, const std::vector<int> &nodes) const
{
  const std::vector<int> new_node = inverse_indices(nodes, size_of(points));
  const std::vector<int> new_cell = inverse_indices(cells, n_cells());
  MeshData part{nodes_per_cell, pick(points, nodes), {}, {{}, fibres.on_cells, fibres.has_sheets}, {}};
  part.cell_nodes.reserve(cells.size() * nodes_per_cell);
  for (const int c : cells)
    for (int a = 0; a < nodes_per_cell; ++a)
      part.cell_nodes.push_back(new_node[cell(c)[a]]);
  if (!fibres.frames.empty())
    part.fibres.frames = pick(fibres.frames, fibres.on_cells ? cells : nodes);
  for (const Group &group : groups) {
    Group &kept = part.groups.emplace_back(Group{group.dimension, group.number, group.name, {}});
    for (const int member : group.members)
      if (const int renumbered = (group.dimension == 3 ? new_cell : new_node)[member]; renumbered >= 0)
        kept.members.push_back(renumbered);
  }
  return part;
}

double corner_determinant(const MeshData &mesh, int cell, int corner)
{
  const bool hexahedron = mesh.nodes_per_cell == 8;
  // Both choices keep the orientation, except for a mirror image at a hexahedron's odd corners.
  const int neighbours[] = {corner ^ 1, corner ^ 2, corner ^ (hexahedron ? 4 : 3)};
  const bool mirrored = hexahedron && ((corner ^ corner >> 1 ^ corner >> 2) & 1) != 0;

  const int *nodes = mesh.cell(cell);
  std::array<Vec3, 3> edges;
  for (int e = 0; e < 3; ++e)
    edges[e] = mesh.points[nodes[neighbours[e]]] - mesh.points[nodes[corner]];
  const double volume = dot(edges[0], cross(edges[1], edges[2]));
  return mirrored ? -volume : volume;
}

} // namespace dualbeat

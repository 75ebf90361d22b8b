#include <dualbeat/geometry/mesh_file.h>

#include <boost/container_hash/hash.hpp>

#include <unordered_map>

namespace dualbeat {
namespace {

using Parents = std::vector<int>;

class Refiner {
public:
  explicit Refiner(const FileMesh &coarse) : coarse(coarse), fine(coarse)
  {
    fine.cell_nodes.clear();
    fine.facets.clear();
  }

  FileMesh run()
  {
    for (int c = 0; c < coarse.n_cells(); ++c)
      coarse.nodes_per_cell == 8 ? split_hexahedron(coarse.cell(c)) : split_tetrahedron(coarse.cell(c));
    cells_done = true;
    for (const Facet &facet : coarse.facets)
      split_facet(facet);

    if (coarse.fibres.on_cells) {
      fine.fibres.frames.clear();
      for (const Frame &frame : coarse.fibres.frames)
        fine.fibres.frames.insert(fine.fibres.frames.end(), 8, frame);
    }
    for (Group &group : fine.groups) {
      std::vector<int> children;
      for (const int cell : group.members)
        for (int child = 0; child < 8; ++child)
          children.push_back(8 * cell + child);
      group.members = children;
    }
    return std::move(fine);
  }

private:
  /// The node amid `parents`; -1 if a facet asks for one that no cell has.
  int node_between(Parents parents)
  {
    sort_unique(parents);
    if (parents.size() == 1)
      return parents[0];
    if (const auto known = nodes.find(parents); known != nodes.end())
      return known->second;
    if (cells_done)
      return -1;
    Vec3 point;
    for (const int parent : parents)
      point += (1.0 / size_of(parents)) * coarse.points[parent];
    fine.points.push_back(point);
    if (!coarse.fibres.on_cells && !coarse.fibres.frames.empty())
      fine.fibres.frames.push_back(mean_frame(parents));
    return nodes[parents] = size_of(fine.points) - 1;
  }

  /// Directions have no sign, so each is first turned to agree with the first parent's.
  Frame mean_frame(const Parents &parents) const
  {
    const Frame &first = coarse.fibres.frames[parents[0]];
    Vec3 fibre, sheet;
    for (const int parent : parents) {
      const Frame &frame = coarse.fibres.frames[parent];
      fibre += std::copysign(1.0, dot(frame.fibre, first.fibre)) * frame.fibre;
      sheet += std::copysign(1.0, dot(frame.sheet, first.sheet)) * frame.sheet;
    }
    return {normalized(fibre), perpendicular(normalized(fibre), sheet)};
  }

  /// Corner `a` of the child at corner `child` lies amid the corners of the box that the two span.
  int box_node(const int *corners, int n_corners, int child, int a)
  {
    Parents parents;
    for (int b = 0; b < n_corners; ++b)
      if (((b ^ child) & ~(a ^ child)) == 0)
        parents.push_back(corners[b]);
    return node_between(parents);
  }

  void split_hexahedron(const int *corners)
  {
    for (int child = 0; child < 8; ++child)
      for (int a = 0; a < 8; ++a)
        fine.cell_nodes.push_back(box_node(corners, 8, child, a));
  }

  void split_tetrahedron(const int *corners)
  {
    const auto mid = [&](int a, int b) { return node_between({corners[a], corners[b]}); };
    for (int child = 0; child < 4; ++child)
      for (int a = 0; a < 4; ++a)
        fine.cell_nodes.push_back(mid(child, a));

    // The inner octahedron is cut along its shortest diagonal, which keeps the cells from degrading.
    const auto diagonal = [&](const std::array<int, 4> &p) {
      const auto x = [&](int a) { return coarse.points[corners[p[a]]]; };
      return norm(x(0) + x(1) - x(2) - x(3));
    };
    const std::array<int, 4> even_orders[] = {{0, 1, 2, 3}, {0, 2, 3, 1}, {0, 3, 1, 2}};
    const auto [a, b, c, d] =
        *std::min_element(std::begin(even_orders), std::end(even_orders),
                          [&](auto &p, auto &q) { return diagonal(p) < diagonal(q) * (1 - 1e-9); });
    const int ring[] = {mid(a, c), mid(a, d), mid(b, d), mid(b, c)};
    for (int k = 0; k < 4; ++k)
      fine.cell_nodes.insert(fine.cell_nodes.end(), {mid(a, b), mid(c, d), ring[k], ring[(k + 1) % 4]});
  }

  void split_facet(const Facet &facet)
  {
    const auto &n = facet.nodes;
    const int corners = 4 - static_cast<int>(std::count(n.begin(), n.end(), -1));
    const auto add = [&](const std::array<int, 4> &child) {
      if (std::count(child.begin(), child.end(), -1) == 4 - corners)
        fine.facets.push_back({facet.group, child});
    };
    const int as_box[] = {n[0], n[1], n[3], n[2]};
    for (int child = 0; child < corners; ++child) {
      std::array<int, 4> nodes_of_child{-1, -1, -1, -1};
      for (int a = 0; a < corners; ++a)
        nodes_of_child[a] = corners == 4 ? box_node(as_box, 4, child, vtk_hexahedron_order[a])
                                         : node_between({n[child], n[a]});
      add(nodes_of_child);
    }
    if (corners == 3)
      add({node_between({n[0], n[1]}), node_between({n[1], n[2]}), node_between({n[2], n[0]}), -1});
  }

  const FileMesh &coarse;
  FileMesh fine;
  std::unordered_map<Parents, int, boost::hash<Parents>> nodes;
  bool cells_done = false;
};

} // namespace

FileMesh refined(const FileMesh &mesh)
{
  return Refiner(mesh).run();
}

} // namespace dualbeat

#pragma once

#include <dualbeat/base/containers.h>
#include <dualbeat/base/vec3.h>

#include <string>

namespace dualbeat {

/// Orthonormal: along the fibre (l), and across it within the sheet (t). The sheet normal (n) is l × t.
struct Frame {
  Vec3 fibre{1, 0, 0}, sheet{0, 1, 0};

  /// The fibre, the sheet and its normal.
  std::array<Vec3, 3> axes() const { return {fibre, sheet, cross(fibre, sheet)}; }
};

struct Fibres {
  std::vector<Frame> frames; ///< none, one per node, or one per cell
  bool on_cells = false;
  /// Without sheets, all directions across the fibre conduct alike.
  bool has_sheets = true;
};

/// A tagged set of cells or of nodes.
struct Group {
  int dimension = 3, number = 0;
  std::string name;
  std::vector<int> members; ///< cells if the dimension is 3, otherwise nodes

  std::string label() const { return name.empty() ? std::to_string(number) : name; }
  /// Such as "surface 2 ('epi')".
  std::string description() const;
};

/// Tetrahedra or hexahedra in one rank's memory. A hexahedron's corner a lies at (a & 1, a >> 1 & 1, a >> 2).
struct MeshData {
  int nodes_per_cell = 8;
  std::vector<Vec3> points; ///< cm
  std::vector<int> cell_nodes;
  Fibres fibres;
  std::vector<Group> groups;

  int n_cells() const { return size_of(cell_nodes) / nodes_per_cell; }
  const int *cell(int c) const { return &cell_nodes[static_cast<std::size_t>(c) * nodes_per_cell]; }
  Vec3 centre(int c) const;
  /// At a corner of a cell.
  Frame frame(int c, int corner) const;
  /// The groups of cells, or else of nodes, with this name or number; surfaces before lines and points.
  std::vector<const Group *> find_groups(const std::string &label, bool of_cells) const;
  std::vector<std::string> group_labels(bool of_cells) const;
  /// The items of a list with commas, unless a group has all of it as its name.
  std::vector<std::string> split_labels(const std::string &list, bool of_cells) const;
  /// The longest side of the box around it.
  double extent() const;
  /// The cells of each connected piece, the largest first.
  std::vector<std::vector<int>> pieces() const;

  /// Keeps the given cells and nodes, in that order. Returns a mesh that still has all groups.
  MeshData extract(const std::vector<int> &cells, const std::vector<int> &nodes) const;
};

/// For a warning that `label` fits all of `groups`, of which the first is taken.
std::string describe_ambiguity(const std::string &label, const std::vector<const Group *> &groups);

/// The corner of a hexahedron at each place of VTK's and gmsh's order, and the other way round.
constexpr std::array<int, 8> vtk_hexahedron_order{0, 1, 3, 2, 4, 5, 7, 6};

/// The determinant of the three edges that leave a corner, which is positive at all corners of an upright
/// cell. It serves to check a file's cells, which deal.II does only in its debug library.
double corner_determinant(const MeshData &mesh, int cell, int corner);

} // namespace dualbeat

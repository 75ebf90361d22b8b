#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/geometry/mesh.h>
#include <dualbeat/input/expression.h>
#include <dualbeat/input/parameter_section.h>

namespace dualbeat {

/// A set of nodes or cells that the user picks out, as for a stimulus or a region.
struct Shape {
  /// One of ball, box, surface, tag, layer, formula, border and all, or of the further kinds given to
  /// `declare`.
  std::string kind = "ball";
  Vec3 centre, lower_corner, upper_corner{0.1, 0.1, 0.1};
  double radius = 0.1;
  std::string surface = "endocardium", tag;
  std::array<double, 2> depths{0, 1}, heights{0, 1};
  std::string formula, around;
  double width = 0.1;
  /// For a slab or an ellipsoid: GridMap::coordinates. Other meshes have depths and heights.
  std::function<Vec3(const Vec3 &)> coordinates_at;
  /// The shapes of the regions that a border lies around.
  std::vector<const Shape *> inner;
  Origin origin;

  void declare(Section &section, std::vector<std::string> further_kinds = {});
  /// Checks the entries, and compiles the formula. It must come before the functions below.
  void prepare();
  bool needs_coordinates() const;
  /// Whether a point's position alone tells if the shape holds it.
  bool is_pointwise() const;

  /// Returns the owned nodes that it holds, its boundary included, or else those of its cells. It is an error
  /// if no rank has one. Collective.
  std::vector<int> owned_nodes(const Mesh &mesh) const;
  /// Returns the cells whose centres are in the shape, or that touch its surface. It is an error if no rank
  /// has one. Collective.
  std::vector<int> cells(const Mesh &mesh) const;
  /// Returns the cells of a pointwise shape or a tag in one rank's data, of which there may be none.
  std::vector<int> cells_among(const MeshData &mesh) const;
  /// Returns each owned node's share of the area of a surface's faces on the boundary, which is zero if there
  /// are none. Collective.
  std::vector<double> areas(const Mesh &mesh) const;
  /// Whether a pointwise shape holds the point, its boundary included.
  bool holds(const Vec3 &point) const;
  /// For a pointwise shape, the share that it holds of the parallelepiped with this middle and these sides.
  /// Some may be zero. Exact if it is aligned with a box, of second order in the sides for a ball, and for a
  /// formula of first order.
  double share_of(const Vec3 &middle, const std::array<Vec3, 3> &sides) const;
  /// For a pointwise shape, whether it reaches into the box with these corners by more than rounding.
  bool overlaps(const Vec3 &low, const Vec3 &high) const;
  /// Warns if its tag or surface fits several of the mesh's groups.
  void report_ambiguity(const Mesh &mesh, Notes &notes) const;

private:
  bool holds_cell(const Mesh &mesh, int cell) const;
  void compile_formula();
  /// `place` has the wall's coordinates.
  double formula_at(const Vec3 &point, const Vec3 &place = {}) const;
  /// The items of its list, where endocardium and epicardium may stand for endo and epi.
  std::vector<std::string> labels(const MeshData &mesh) const;
  std::vector<int> local_members(const MeshData &mesh) const;
  std::vector<int> group_members(const Mesh &mesh) const;
  /// Returns a positive value for each node of the surface or of its cells, ghosts included. Collective.
  std::vector<double> marks(const Mesh &mesh) const;
  void require_any(const Mesh &mesh, const std::vector<int> &found, const std::string &complaint) const;

  std::optional<Expression> condition;
};

/// The corners of the box around the whole mesh. Collective.
std::pair<Vec3, Vec3> bounding_box(const Mesh &mesh);

} // namespace dualbeat

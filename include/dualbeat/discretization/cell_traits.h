#pragma once

#include <dualbeat/geometry/mesh.h>

#include <cstdint>

// What the parts above need to know of a cell's shape.

namespace dualbeat {

/// A cell's size in cm, as a plane wave along the unit vector `direction` meets it. It comes from the
/// corners' spread about the centre: a box's edge, or for tetrahedra the share of an edge at which a grid
/// gives the same speed.
inline double length_along(const Mesh &mesh, int cell, const Vec3 &centre, const Vec3 &direction)
{
  constexpr double tetrahedron_share = 0.7;
  double squares = 0;
  for (int a = 0; a < mesh.nodes_per_cell; ++a)
    squares += std::pow(dot(mesh.points[mesh.cell(cell)[a]] - centre, direction), 2);
  return mesh.nodes_per_cell == 8 ? std::sqrt(squares / 2) : tetrahedron_share * std::sqrt(2 * squares);
}

/// How VTK numbers the mesh's type of cell, and our corner at each of its places.
struct VtkCell {
  std::uint8_t type;
  std::vector<int> corners;
};

inline VtkCell vtk_cell(const Mesh &mesh)
{
  if (mesh.nodes_per_cell == 8)
    return {12, {vtk_hexahedron_order.begin(), vtk_hexahedron_order.end()}};
  return {10, index_range(4)};
}

} // namespace dualbeat

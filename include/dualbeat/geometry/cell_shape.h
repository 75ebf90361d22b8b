#pragma once

#include <dualbeat/geometry/mesh_data.h>

namespace dualbeat {

/// A cell's linear or trilinear shape functions at a point of the reference cell.
std::array<double, 8> shape_values(int corners, const Vec3 &xi);

/// The same with the cell's map.
struct ShapeAt {
  ShapeAt(const MeshData &mesh, int cell, const Vec3 &xi);

  std::array<double, 8> values;
  std::array<Vec3, 8> gradients;
  Vec3 position;
  double determinant; ///< the magnitude of the Jacobian's
};

/// Point `q` of the 2 × 2 × 2 Gauss rule on the unit cube. Each has the weight 1/8.
Vec3 gauss_point(int q);

/// The exact integrals of a hexahedron's shape functions and of their gradients.
struct HexahedronIntegrals {
  HexahedronIntegrals(const MeshData &mesh, int cell);

  std::array<double, 8> values{};
  std::array<Vec3, 8> gradients;
  double volume = 0;
};

/// The largest relative error that the nodal rule makes in a cell's volume.
double nodal_volume_error(const MeshData &mesh);

} // namespace dualbeat

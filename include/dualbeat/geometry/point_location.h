#pragma once

#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

/// How to interpolate nodal values at a point: the sum over all ranks of weight times owned value.
struct PointWeights {
  std::vector<std::pair<int, double>> weights;
  bool inside = false;
  /// Whether it is inside, or so close that only the faceting of a curved surface can have put it outside.
  /// It is then moved onto the nearest cell.
  bool near = false;

  double local_sum(const double *owned_values) const;
};

/// Collective.
PointWeights locate_point(const Mesh &mesh, const Vec3 &point);

} // namespace dualbeat

#pragma once

#include <dualbeat/discretization/discretization.h>

namespace dualbeat {

/// How to interpolate nodal values at a point: the sum over all ranks of weight times owned value.
struct PointWeights {
  std::vector<std::pair<int, double>> weights;
  bool inside = false;
  /// Whether it is inside, or so close that only the faceting of a curved surface can have put it outside,
  /// or within a thin cell's thickness. It is then moved onto the nearest cell.
  bool near = false;

  double local_sum(const double *owned_values) const;
};

/// Collective.
PointWeights locate_point(const Discretization &discretization, const Vec3 &point);

/// -∫ D ∇φ · ∇(1 / |x - p|) for the shape function φ of each owned node, where D has the conductivities of
/// field 0 and p lies outside the tissue. In mS/cm. Collective.
std::vector<double> dipole_weights(const Discretization &discretization,
                                   const ConductivityField &conductivity, const Vec3 &p);

} // namespace dualbeat

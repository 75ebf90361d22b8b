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

  /// Returns this rank's term of that sum.
  double local_sum(const double *owned_values) const;
  /// Returns a weight for each of the `n_owned` nodes.
  std::vector<double> on_all_nodes(int n_owned) const
  {
    std::vector<double> all(n_owned);
    for (const auto &[node, weight] : weights)
      all[node] += weight;
    return all;
  }
};

/// Finds the cell at a point. Collective.
PointWeights locate_point(const Mesh &mesh, const Vec3 &point);

/// Returns for each group of points the mean of -∫ D ∇φ · ∇(1 / |x - p|) over its points p, for the shape
/// function φ of each owned node. D has the given conductivities, and the points lie outside the tissue. In
/// mS/cm. Collective.
std::vector<std::vector<double>> dipole_weights(const Discretization &discretization,
                                                const Conductivities &conductivity,
                                                const std::vector<std::vector<Vec3>> &groups);

} // namespace dualbeat

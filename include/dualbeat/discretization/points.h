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

/// Returns the distance from a cell's `centre` to its farthest corner.
double radius_of(const Mesh &mesh, int cell, const Vec3 &centre);
/// Maps a point of the reference cell into the mesh.
Vec3 position_in_cell(const Mesh &mesh, int cell, const Vec3 &reference);

} // namespace dualbeat

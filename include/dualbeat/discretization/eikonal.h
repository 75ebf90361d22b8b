#pragma once

#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

/// Arrival times T with ∇T · V² ∇T = 1, where V has a cell's three speeds along its fibre, sheet and normal.
///
/// A node's time is the least over the faces opposite to it in its cells. Across a face the front is taken as
/// spherical, in the metric V⁻², around a virtual source that the face's times and spreads give. So point
/// sources and plane fronts are exact in uniform tissue, where linear interpolation would be several percent
/// late. All nodes are updated at once, which makes the result independent of the partition.
class Eikonal {
public:
  struct Arrival {
    double time = HUGE_VAL;
    /// ∫ V² dt along the ray, in cm²/ms. Over the V² of a cell, it is the front's radius there in ms, also
    /// after refraction.
    double spread = 0;
  };
  /// The spread of a front that counts as plane.
  static constexpr double flat = 100;

  /// `speeds` are in cm/ms, and zero where no front passes. `mesh` must outlive the object.
  Eikonal(const Mesh &mesh, const std::function<Vec3(int cell)> &speeds);

  bool conducts(int cell) const { return dot(maps[cell][0], maps[cell][0]) > 0; }
  /// From a point source, a step away within a cell.
  Arrival from_point(int cell, const Vec3 &step) const
  {
    return {norm(mapped(cell, step)), norm(mapped(cell, step)) * squared_speeds[cell]};
  }
  /// Takes the sources on any of the rank's nodes, and returns the times on the owned ones; infinite where no
  /// front arrives. Collective.
  std::vector<double> solve(std::vector<Arrival> nodes) const;

private:
  /// Into coordinates in which the cell's speed is 1.
  Vec3 mapped(int cell, const Vec3 &x) const
  {
    return {dot(maps[cell][0], x), dot(maps[cell][1], x), dot(maps[cell][2], x)};
  }
  void offer(int cell, const std::vector<Arrival> &nodes, const std::vector<char> &is_new,
             std::vector<Arrival> &offers) const;
  void agree(std::vector<Arrival> &offers) const;

  const Mesh &mesh;
  std::vector<std::array<Vec3, 3>> maps;
  std::vector<double> squared_speeds;     ///< the mean of the three
  std::vector<int> first_cells, cells_at; ///< the conducting cells at each node
};

} // namespace dualbeat

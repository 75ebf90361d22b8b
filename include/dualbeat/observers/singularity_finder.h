#pragma once

#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

/// A rotor's tip on a surface, which has one point, or a filament in a solid.
struct Singularity {
  /// A wave turns counterclockwise about the way along a filament's points. A ring ends at its first one.
  std::vector<Vec3> points;
  /// 1 if the wave turns counterclockwise as seen from a surface's outside, or else -1. For a filament, it is
  /// the `leading_sign` of the way from its start to its end, and 0 for a ring.
  int charge = 0;
  int id = 0;
};

/// Finds where two fields on the nodes both vanish, so that the phase around that place makes a full turn.
///
/// A face's turns are counted by the signs at its edges, which are exact. So the charges on a closed surface
/// sum to zero, and a filament that enters a cell also leaves it.
class SingularityFinder {
public:
  /// `mesh` must outlive the object. Collective.
  explicit SingularityFinder(const Mesh &mesh);

  /// The fields are v less some level, `now` and a little `earlier`, on all of the rank's nodes. Returns the
  /// singularities in the cells that `count` on rank 0, in an order that does not depend on the ranks.
  /// Collective.
  std::vector<Singularity> find(const std::vector<double> &now, const std::vector<double> &earlier,
                                const std::function<bool(int cell)> &counts) const;

private:
  const Mesh &mesh;
  std::vector<bool> is_turned;
};

} // namespace dualbeat

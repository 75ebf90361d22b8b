#pragma once

#include <dualbeat/measurement/parameters.h>
#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// The potentials that electrodes would see if the tissue lay in an unbounded conductor:
///
///     φ(p) = -1 / (4π σ_b) ∫ D_i ∇v · ∇(1 / |x - p|).
///
/// That is linear in v, so each electrode keeps a weight per node.
class PseudoEcg {
public:
  /// Refuses an electrode inside the tissue. Collective.
  PseudoEcg(const Discretization &discretization, const Materials &materials,
            const MeasurementParameters &parameters);

  /// Takes v on the owned nodes. Collective.
  void observe(double time, const Vector &v);

  /// The names of the columns of ecg.csv, and its row for the last observation, in ms and mV.
  const std::vector<std::string> &columns() const { return names; }
  const Vector &row() const { return last_row; }

private:
  MPI_Comm comm;
  std::vector<std::string> names{"time"};
  std::vector<Vector> weights;
  Vector last_row;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/discretization/points.h>
#include <dualbeat/measurement/parameters.h>
#include <dualbeat/tissue/extracellular_solver.h>

namespace dualbeat {

/// The electrodes' potentials. In the conductor they are the bidomain's u_e, or by lead fields that which v
/// causes. A pseudo-ECG is that of tissue in an unbounded bath:
///
///     φ(p) = -1 / (4π σ_b) ∫ D_i ∇v · ∇(1 / |x - p|).
///
/// The last two are linear in v, so each electrode keeps a weight per node.
class Electrodes {
public:
  /// Refuses an electrode outside the conductor, or for a pseudo-ECG one inside the tissue. `solver` is
  /// needed for lead fields alone, and only here. Collective.
  Electrodes(const Tissue &tissue, const MeasurementParameters &parameters,
             const ExtracellularSolver *solver);

  /// Takes v and the bidomain's u_e on the owned nodes. Collective.
  void observe(double time, const Vector &v, const double *u_e);

  /// The names of the columns of ecg.csv, and its row for the last observation, in ms and mV.
  const std::vector<std::string> &columns() const { return names; }
  const Vector &row() const { return last_row; }

private:
  MPI_Comm comm;
  std::vector<std::string> names{"time"};
  std::vector<Vector> on_v;
  std::vector<PointWeights> on_u_e;
  Vector last_row;
};

} // namespace dualbeat

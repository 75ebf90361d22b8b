#pragma once

#include <dualbeat/measurement/electrodes.h>
#include <dualbeat/measurement/leads.h>
#include <dualbeat/measurement/probes.h>

namespace dualbeat {

/// Shows each state of a run to all that is measured.
class Measurements {
public:
  /// `tissue` and `parameters` must outlive the object. `solver` is as for Electrodes. Collective.
  Measurements(const Discretization &discretization, const Tissue &tissue,
               const MeasurementParameters &parameters, const Membrane &membrane,
               const ExtracellularSolver *solver = nullptr);

  /// Takes the potentials at the end of a step, or with begin = end those from which the run starts.
  /// Collective.
  void observe(double begin, double end, const Vector &u);

  /// In cm³ and mV. The mean is weighted by volume. Only u_e's range includes the baths.
  struct State {
    double volume, v_mean, v_max, ue_range;
  };
  /// As last observed.
  const State &state() const { return last_state; }

  ActivationMaps maps;
  Probes probes;
  Electrodes ecg;
  Leads leads;

private:
  const Tissue &tissue;
  Vector v;
  State last_state{};
};

} // namespace dualbeat

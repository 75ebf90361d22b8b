#pragma once

#include <dualbeat/measurement/probes.h>
#include <dualbeat/measurement/pseudo_ecg.h>

namespace dualbeat {

/// Shows each state of a run to all that is measured.
class Measurements {
public:
  /// `tissue` and `parameters` must outlive the object. Collective.
  Measurements(const Discretization &discretization, const Tissue &tissue,
               const MeasurementParameters &parameters, const Membrane &membrane);

  /// Takes the potentials at the end of a step, or with begin = end those from which the run starts.
  /// Collective.
  void observe(double begin, double end, const Vector &u);

  /// In cm³ and mV. The mean is weighted by volume.
  struct State {
    double volume, v_mean, v_max, ue_range;
  };
  /// As last observed.
  const State &state() const { return last_state; }

  ActivationMaps maps;
  Probes probes;
  PseudoEcg ecg;

private:
  const Tissue &tissue;
  Vector v;
  State last_state{};
};

} // namespace dualbeat

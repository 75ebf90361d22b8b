#pragma once

#include <dualbeat/tissue/triggers.h>

namespace dualbeat {

/// What the stimuli do in one step.
struct Drive {
  Vector strengths; ///< of each, in the mean over the step
  double begin = 0, end = 0;
  bool triggers = false; ///< whether an eikonal front is on its way

  bool is_on() const
  {
    return triggers || std::any_of(strengths.begin(), strengths.end(), [](double s) { return s != 0; });
  }
};

/// The applied currents and voltages.
class Stimuli {
public:
  /// A stimulus acts at the nodes in its shape; with the front correction, in the volume of its ball or box.
  /// Refuses one that misses the tissue, and extracellular current that does not return. Under the
  /// reaction-eikonal model the stimuli only start fronts, up to the time `end`, for steps of `tau`.
  /// Collective.
  Stimuli(const Discretization &discretization, const Tissue &tissue,
          const std::deque<StimulusParameters> &parameters, Notes &notes, double tau, double end);

  Drive drive(double begin, double end) const;
  /// Subtracts the currents, in µA, from a vector on the potentials' map.
  void subtract_from(Vector &residual, const Drive &drive) const;
  /// Sets u_e where it is held, and leaves v as it is. False on all ranks if it is held nowhere.
  bool hold_voltages(Vector &u, const Drive &drive) const;
  const std::optional<Triggers> &triggers() const { return fronts; }

private:
  struct Source {
    PulseTrain pulses;
    std::vector<std::pair<int, double>> currents;
    std::vector<int> held_nodes;
    double voltage = 0;
  };
  const Tissue &tissue;
  std::vector<Source> sources;
  std::optional<Triggers> fronts;
};

} // namespace dualbeat

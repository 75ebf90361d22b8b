#pragma once

#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// The applied currents.
class Stimuli {
public:
  /// A stimulus acts at the nodes in its shape; with the front correction, in the volume of its ball or box.
  /// Refuses one that misses the tissue, and extracellular current that does not return. Collective.
  Stimuli(const Discretization &discretization, const Tissue &tissue,
          const std::deque<StimulusParameters> &parameters, Notes &notes);

  /// For each stimulus, the part of the interval during which it is on.
  Vector strengths(double begin, double end) const;
  /// Subtracts the currents, in µA, from a vector on the potentials' map.
  void subtract_from(Vector &residual, const Vector &strengths) const;

private:
  struct Source {
    PulseTrain pulses;
    std::vector<std::pair<int, double>> currents;
  };
  std::vector<Source> sources;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/membrane/single_cell.h>

namespace dualbeat {

/// Plane waves of one membrane, on a short cable with the tissue's scheme: lumped mass, the states with v
/// frozen, backward Euler, and halving of steps that fail.
///
/// Lengths are in units of sqrt(1 ms × D) for the diffusivity D = σ / (χ C_m), so one cable serves all
/// conductivities.
class Cable {
public:
  /// Finds the converged speed for cells that start as `rested`.
  Cable(const IonicModelInfo &info, SingleCell rested);

  /// False if the membrane carries no wave, however fine the cable. The rest is then meaningless.
  bool conducts() const { return converged > 0; }
  /// About D over the speed.
  double front_width() const { return width; }
  /// In ms: a step whose own error hardly shows.
  double short_step() const { return width * width / 25; }
  /// The speed over the converged one; 0 if the wave is blocked.
  double relative_speed(double spacing, double tau) const;

private:
  double speed(double spacing, double tau) const;

  SingleCell rested;
  double threshold, width, converged = 0;
};

} // namespace dualbeat

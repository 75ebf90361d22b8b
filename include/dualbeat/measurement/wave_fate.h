#pragma once

#include <dualbeat/measurement/activation.h>
#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// What has become of a run's waves.
struct WaveFate {
  double activated_fraction = 0; ///< of the excitable volume, at least once
  /// Whether no stimulus has activated anything, though one had the time.
  bool never_started = false;
  /// Where and when a front stopped before tissue that it should have entered.
  struct Death {
    Vec3 position;
    double time;
  };
  std::optional<Death> death;
};

/// `nodes` and `slopes`, which is dv/dt, are on the owned nodes at `time`. Collective.
WaveFate find_wave_fate(const Tissue &tissue, const std::vector<Activation> &nodes, const Vector &slopes,
                        double time, double first_stimulus);

} // namespace dualbeat

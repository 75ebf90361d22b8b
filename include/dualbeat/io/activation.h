#pragma once

#include <array>

namespace dualbeat {

/// When one point's action potentials began and ended, interpolated linearly between steps. Times that have
/// not occurred are -1.
struct Activation {
  static constexpr double never = -1;

  double activation_time = never, repolarization_time = never, apd = never; ///< of the first beat
  double last_activation_time = never, last_apd = never; ///< the APD of the last whole beat
  double activations = 0;
  double rest = 0, peak = 0; ///< the initial potential, and the highest of the last beat
  double excited = 0;        ///< 1 from an activation until its repolarization
  double refractory = 0;     ///< 1 until v is halfway back from the threshold, so that a notch is no new beat

  struct Criteria {
    double threshold;
    double repolarized; ///< the part of the way from the peak back to rest: 0.9 for APD90
  };
  void observe(double begin, double end, double old_v, double v, const Criteria &criteria)
  {
    if (excited != 0 || refractory != 0 || v >= criteria.threshold)
      observe_beat(begin, end, old_v, v, criteria);
  }

  struct Member {
    const char *name;
    double Activation::*value;
  };
  /// The first `n_results` are for the user; a checkpoint needs them all.
  static const std::array<Member, 10> members;
  static constexpr int n_results = 6;

private:
  void observe_beat(double begin, double end, double old_v, double v, const Criteria &criteria);
};

} // namespace dualbeat

#pragma once

#include <dualbeat/base/containers.h>

namespace dualbeat {

/// How strongly neighbouring nodes must be coupled for a membrane's front to pass between them in a given
/// time.
///
/// That time is stated as ρ, the distance which the true wave covers in it, in units of sqrt(1 ms × D). A
/// cable whose nodes follow dv_i/dt = w (v_{i-1} - 2 v_i + v_{i+1}) - i_ion takes that time if w φ(ρ) = 1.
/// Without any error of discretization, φ would be ρ².
class FrontResponse {
public:
  /// From pairs of a cable's spacing and its speed over the true one, in which spacing / speed rises.
  explicit FrontResponse(const std::vector<std::pair<double, double>> &speeds_by_spacing);

  /// φ(ρ) / ρ². Beyond the measured range it stays the same, so the correction is bounded, and tissue that
  /// hardly conducts stays blocked.
  double efficiency(double rho) const
  {
    const double place = std::min(rho * samples_per_length, size_of(samples) - 2.0);
    const auto below = static_cast<int>(place);
    return samples[below] + (place - below) * (samples[below + 1] - samples[below]);
  }

private:
  double samples_per_length;
  std::vector<double> samples;
};

} // namespace dualbeat

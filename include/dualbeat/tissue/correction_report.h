#pragma once

#include <dualbeat/tissue/wave_error.h>

namespace dualbeat {

/// How far the front correction went in one material, and what it left. Means are by volume.
struct CorrectionReport {
  int material = 0;
  double mean_factor = 1, largest_factor = 1;
  /// To expect in the wave's speed, as the root mean square over cells and directions.
  double error = 0;
  /// The size of the coarsest tenth of the cells, in the direction in which the front is thinnest.
  double front_widths = 0;
  /// The step's own error in the speed, which the correction makes up for.
  double step_error = 0;
  std::vector<WaveError> by_direction;

  /// Up to here, the studies cover it.
  static constexpr double most_front_widths = 12, most_step_error = 0.1;
  bool is_too_coarse() const { return std::round(front_widths) > most_front_widths; }
  bool is_validated() const { return !is_too_coarse() && std::abs(step_error) <= most_step_error; }
};

/// For each corrected material; empty without the correction. Adds a note on each, and warnings for errors
/// that are not tolerated and for what is beyond the validated range. Collective.
std::vector<CorrectionReport> report_correction(const Tissue &tissue, Notes &notes);

} // namespace dualbeat

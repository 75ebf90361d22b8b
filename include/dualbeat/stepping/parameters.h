#pragma once

#include <dualbeat/input/parameter_section.h>

namespace dualbeat {

/// The entries of the subsection Time.
struct TimeParameters {
  enum class Scheme { implicit, split };
  enum class Control { fixed, adaptive };
  double step = 0.05, end = 2;
  Scheme scheme = Scheme::implicit;
  Control control = Control::fixed;
  double tolerance = 0.05, longest_step = 2;
  double quiet_to_stop = 0;
  Origin origin;

  bool is_split() const { return scheme == Scheme::split; }
  bool is_adaptive() const { return control == Control::adaptive; }
};

} // namespace dualbeat

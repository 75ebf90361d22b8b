#pragma once

#include <dualbeat/input/parameter_section.h>

namespace dualbeat {

struct DiscretizationParameters {
  enum class Quadrature { nodal, gauss };
  Quadrature quadrature = Quadrature::nodal;

  void declare(Section &section)
  {
    section.add_choice("Quadrature", quadrature, {"nodal", "gauss"},
                       "Of the stiffness and the lumped mass. nodal is the paper's trapezoidal rule.");
  }
};

} // namespace dualbeat

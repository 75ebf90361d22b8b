#pragma once

#include <dualbeat/dual_primal/bddc.h>
#include <dualbeat/tissue/jacobian.h>

namespace dualbeat {

/// For the models that have only v: the u_e with (A_i + A_e) u_e = -A_i v, by BDDC. It is zero at the
/// grounds, or else has zero mean. All functions are collective.
class ExtracellularSolver {
public:
  /// Assembles and factorizes. `tissue` must outlive the object, and its finite elements not be released yet.
  ExtracellularSolver(const Tissue &tissue, DualPrimalSettings settings);

  /// On the conductor's owned nodes.
  Vector potential(const Vector &v) const;
  /// The weights on v, at the tissue's owned nodes, whose product with it is that of `weights` with u_e.
  Vector lead_field(Vector weights) const;

private:
  Vector solve(Vector load) const;

  const Tissue &tissue;
  std::vector<PartMatrices> parts;
  Conductor conductor;
  SlicedMatrix<double> intracellular;
  PartiallyAssembledSolver core;
  Bddc bddc;
};

} // namespace dualbeat

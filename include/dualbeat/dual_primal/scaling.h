#pragma once

#include <dualbeat/dual_primal/interface.h>

namespace dualbeat {

/// The weights D_j, with Σ_j R_jᵀ D_j R_j = I, that average a broken vector: E_D = R Rᵀ D.
class Scaling {
public:
  virtual ~Scaling() = default;
  virtual void apply(Vector &broken) const = 0;
  virtual void apply_transposed(Vector &broken) const = 0;
};

/// Each sharer's coefficient over the sum of all of them. Collective.
std::unique_ptr<Scaling> make_rho_scaling(const Interface &interface,
                                          const std::vector<Substructure> &substructures);

/// D_j = (Σ_k S_k)⁻¹ S_j from the Schur complements' principal minors on each class. Collective.
std::unique_ptr<Scaling> make_deluxe_scaling(const Interface &interface, ClassMatrices schur_minors);

} // namespace dualbeat

#pragma once

#include <dualbeat/dual_primal/batch.h>

namespace dualbeat {

/// Solves on the interiors I of a batch of substructures with given values on their boundaries Γ. Of the
/// rank's owned entries of the whole system and of its broken vectors, only the batch's own are touched.
class DirichletSolver {
public:
  virtual ~DirichletSolver() = default;
  /// broken = -K_ΓI K_II⁻¹ f_I
  virtual void condense(const double *owned_load, double *broken, const Lookahead &next) const = 0;
  /// u_I = K_II⁻¹ (f_I - K_IΓ u_Γ)
  virtual void extend(const double *owned_load, const double *broken, double *owned_solution,
                      const Lookahead &next) const = 0;
  /// y = S x, on broken vectors.
  virtual void multiply_schur(const double *x, double *y, const Lookahead &next) const = 0;
  /// What one solve reads.
  virtual Lookahead arrays() const = 0;
};

/// Also gives each member its Schur complement's principal minor on each class, unless `schur_minors` is
/// null. Throws an Error if a matrix is indefinite.
std::unique_ptr<DirichletSolver> make_dirichlet_solver(const Batch &batch, CholeskyCache &cache,
                                                       const DualPrimalSettings &settings,
                                                       bool constant_kernel, ClassMatrices *schur_minors);

} // namespace dualbeat

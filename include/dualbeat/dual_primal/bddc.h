#pragma once

#include <dualbeat/algebra/krylov.h>
#include <dualbeat/dual_primal/partially_assembled_solver.h>

namespace dualbeat {

/// BDDC. As an operator it is the preconditioner for the whole system; `solve` iterates on the interface.
class Bddc final : public Operator {
public:
  /// `core` must outlive this object.
  explicit Bddc(const PartiallyAssembledSolver &core);

  void apply(const double *residual, double *correction) const override;
  /// Solves the factorized system through its Schur complement.
  KrylovResult solve(const double *load, double *solution, const KrylovSettings &settings) const;

  /// Ŝ = Rᵀ S R
  const Operator &schur_complement() const { return schur; }
  /// M⁻¹ = Rᵀ D S̃⁻¹ Dᵀ R
  const Operator &interface_preconditioner() const { return preconditioner; }

private:
  void multiply_schur(const double *x, double *y) const;
  void precondition(const double *residual, double *correction) const;

  const PartiallyAssembledSolver &core;
  FunctionOperator schur, preconditioner;
  mutable Krylov krylov;
  mutable Vector broken, broken_product, interface_load, interface_solution;
};

} // namespace dualbeat

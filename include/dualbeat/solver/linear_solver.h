#pragma once

#include <dualbeat/solver/split_preconditioner.h>

namespace dualbeat {

/// Solves Newton's systems under the classical or the fast strategy. All functions are collective.
class LinearSolver {
public:
  /// Builds the preconditioner for the Jacobian as it is. The arguments must outlive the object.
  LinearSolver(const Jacobian &jacobian, const SolverParameters &parameters);

  /// Solves with the Jacobian's present values. The fast strategy may stop at a residual of `enough`.
  KrylovResult solve(const Vector &b, Vector &x, double enough);

  int coarse_size() const { return method ? method->coarse_size() : 0; }
  int factorizations() const { return n_factorizations; }

private:
  void build(System system);
  KrylovResult solve_inexactly(const Vector &b, Vector &x, double enough);

  const Jacobian &jacobian;
  const SolverParameters &parameters;
  std::unique_ptr<Method> method;
  std::unique_ptr<SplitPreconditioner> split;
  Krylov krylov;
  Vector built_for; ///< the Jacobian's rates
  int n_factorizations = 0;
  /// Iterations per decade of residual reduction with fresh factors, and those spent above that since.
  double fresh_cost = 0, excess_iterations = 0;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/dual_primal/coarse_problem.h>
#include <dualbeat/dual_primal/dirichlet_solver.h>
#include <dualbeat/dual_primal/neumann_solver.h>
#include <dualbeat/dual_primal/scaling.h>

namespace dualbeat {

/// All that BDDC and FETI-DP have in common: the interface, the factorized local and coarse problems and
/// the scaling. All functions that take vectors are collective.
class PartiallyAssembledSolver {
public:
  /// Classifies the interface and factorizes. Throws a CollectiveError if a matrix is indefinite.
  PartiallyAssembledSolver(const SubstructuredProblem &problem, const DualPrimalSettings &settings);

  /// Takes new values. The interface, the orderings and the symbolic factors are kept.
  void refactorize(const SubstructureMatrices &matrices);
  /// Replaces the scaling, until the next factorization under deluxe scaling.
  void set_scaling(std::unique_ptr<Scaling> weights) { current_scaling = std::move(weights); }

  const Epetra_Map &map() const { return full_map; }
  const Interface &interface() const { return skeleton; }
  const Scaling &scaling() const { return *current_scaling; }
  bool has_constant_kernel() const { return constant_kernel; }
  Precision precision() const { return settings.precision; }
  /// The relative error to expect of the local solves.
  double rounding_level() const { return settings.precision == Precision::single ? 1e-5 : 1e-12; }
  int coarse_size() const { return coarse->size(); }
  /// What one BDDC application to the whole system reads of this rank's local operators.
  std::size_t bytes_per_application() const;

  /// The load of the Schur complement system, assembled.
  void condense(const double *load, Vector &assembled) const;
  /// The whole solution from its interface values.
  void extend(const double *load, const Vector &assembled, double *solution) const;
  /// y = diag(S_j) x on broken vectors.
  void multiply_schur(const Vector &x, Vector &y) const;
  /// Applies S̃⁻¹: replaces a broken load by the solution that is continuous in the primal unknowns.
  void solve(Vector &broken) const;
  /// Projects a broken vector orthogonally onto those whose primal values vanish.
  void remove_primal_part(Vector &broken) const;

private:
  Epetra_Map full_map;
  DualPrimalSettings settings;
  bool constant_kernel;
  Interface skeleton;
  CholeskyCache cache;
  std::vector<std::vector<int>> batches;
  std::vector<std::unique_ptr<DirichletSolver>> dirichlet; ///< per batch
  std::vector<std::unique_ptr<NeumannSolver>> neumann;
  std::unique_ptr<CoarseProblem> coarse;
  std::unique_ptr<Scaling> current_scaling;
  mutable Vector broken_work, coarse_work;
};

} // namespace dualbeat

#include <dualbeat/solver/linear_solver.h>

namespace dualbeat {
namespace {

/// A split preconditioner that needs more is given up.
constexpr int most_split_iterations = 50;
/// What a factorization costs, roughly.
constexpr double iterations_per_factorization = 100;

} // namespace

LinearSolver::LinearSolver(const Jacobian &jacobian, const SolverParameters &parameters)
    : jacobian(jacobian), parameters(parameters)
{
  if (!parameters.is_fast() || parameters.fields == SolverParameters::Fields::coupled) {
    build(System::jacobian);
    return;
  }
  if (jacobian.tissue.n_fields == 2)
    build(System::elliptic_block);
  split = std::make_unique<SplitPreconditioner>(jacobian, method.get());
}

void LinearSolver::build(System system)
{
  if (method && !split) {
    method->rebuild();
  } else {
    split.reset();
    method.reset();
    method = make_method(jacobian, system, parameters);
  }
  ++n_factorizations;
  built_for = jacobian.rates();
  fresh_cost = excess_iterations = 0;
}

KrylovResult LinearSolver::solve(const Vector &b, Vector &x, double enough)
{
  const auto is_stale = [&] { return on_any_rank(jacobian.communicator(), built_for != jacobian.rates()); };
  if (!parameters.is_fast()) {
    if (is_stale())
      build(System::jacobian);
    return method->solve(b, x, parameters.krylov);
  }

  if (excess_iterations > iterations_per_factorization)
    build(System::jacobian);
  KrylovResult result = solve_inexactly(b, x, enough);
  if (result.converged() || result.status == KrylovResult::Status::not_finite ||
      (split ? parameters.fields == SolverParameters::Fields::split : !is_stale()))
    return result;

  const int wasted = result.iterations;
  build(System::jacobian);
  result = solve_inexactly(b, x, enough);
  result.iterations += wasted;
  return result;
}

KrylovResult LinearSolver::solve_inexactly(const Vector &b, Vector &x, double enough)
{
  KrylovSettings settings = parameters.krylov;
  settings.preconditioned_norm = false;
  settings.relative_tolerance = parameters.inexact_tolerance;
  settings.absolute_tolerance = enough;
  if (split) {
    if (parameters.fields == SolverParameters::Fields::automatic)
      settings.max_iterations = std::min(settings.max_iterations, most_split_iterations);
    split->update();
    return krylov.solve(jacobian, *split, b, x, settings);
  }

  const KrylovResult result = krylov.solve(jacobian, *method, b, x, settings);
  // Counts vary by half with the right-hand side alone, so only what lies beyond that is blamed on age.
  const double decades = std::max(
      1.0,
      -std::log10(std::max(settings.relative_tolerance, enough / global_norm(jacobian.communicator(), b))));
  if (fresh_cost == 0)
    fresh_cost = result.iterations / decades;
  excess_iterations += std::max(0.0, result.iterations - 1.5 * fresh_cost * decades - 1);
  return result;
}

} // namespace dualbeat

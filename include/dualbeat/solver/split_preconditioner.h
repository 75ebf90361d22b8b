#pragma once

#include <dualbeat/solver/method.h>

namespace dualbeat {

/// In the unknowns (v, u_e) the Jacobian is [[d + A_i, A_i], [A_i, A_i + A_e]]. This is its symmetric block
/// Gauss-Seidel preconditioner, with a Chebyshev-Jacobi polynomial for the first block, which d dominates,
/// and a Method for the second, which never changes. The monodomain model has only the first.
class SplitPreconditioner final : public Operator {
public:
  /// `elliptic` is null for the monodomain model. The Jacobian must have single precision.
  SplitPreconditioner(const Jacobian &jacobian, const Method *elliptic);

  /// Fits the polynomial to the Jacobian's present d. Collective.
  void update();
  void apply(const double *residual, double *correction) const override;

private:
  using Floats = std::vector<float>;
  /// Sets `v` from `load`.
  void solve_first_block() const;

  const Jacobian &jacobian;
  const Method *elliptic;
  int n, degree = 1;
  double smallest = 1, largest = 1; ///< bounds on the spectrum after Jacobi scaling
  Floats d, inverse_diagonal;
  mutable Floats load, v, step, product;
  mutable Vector elliptic_load;
};

} // namespace dualbeat

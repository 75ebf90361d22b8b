#pragma once

#include <dualbeat/solver/preconditioner.h>

namespace dualbeat {

/// In the unknowns (v, u_e) the Jacobian is [[d + A_i, A_i], [A_i, A_i + A_e]]. This is its symmetric block
/// Gauss-Seidel preconditioner, with a FirstBlock for the first block, which d dominates,
/// and a Preconditioner for the second, which never changes. The monodomain model has only the first.
class SplitPreconditioner : public Operator {
public:
  using Operator::Operator;
  /// Fits the polynomial to the Jacobian's present d. Collective.
  virtual void update() = 0;
};

/// It has the Jacobian's precision. `elliptic` is null for the monodomain model.
std::unique_ptr<SplitPreconditioner> make_split_preconditioner(const Jacobian &jacobian,
                                                               const Preconditioner *elliptic);

} // namespace dualbeat

#pragma once

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/solver/parameters.h>
#include <dualbeat/tissue/jacobian.h>

namespace dualbeat {

/// The whole Jacobian, or the constant block A_i + A_e that it has in the unknowns (v, u_e).
enum class System { jacobian, elliptic_block };

/// BDDC, FETI-DP or a multigrid, built for a system as it was at one moment. As an operator it is an
/// approximate inverse. All functions are collective.
class Preconditioner : public Operator {
public:
  using Operator::Operator;
  /// Takes the Jacobian's present values.
  virtual void rebuild() = 0;
  /// Solves with the Jacobian for which it was last built.
  virtual KrylovResult solve(const Vector &b, Vector &x, const KrylovSettings &settings) = 0;
  virtual int coarse_size() const { return 0; }
  /// Of BDDC or FETI-DP.
  virtual int levels() const { return 0; }
  /// What one application reads on this rank, where that is known.
  virtual std::size_t bytes_per_application() const { return 0; }
};

/// The arguments must outlive the result.
std::unique_ptr<Preconditioner> make_dual_primal_preconditioner(const Jacobian &jacobian, System system,
                                                                const SolverParameters &parameters);
std::unique_ptr<Preconditioner> make_multigrid_preconditioner(const Jacobian &jacobian, System system,
                                                              const SolverParameters &parameters);

inline std::unique_ptr<Preconditioner> make_preconditioner(const Jacobian &jacobian, System system,
                                                           const SolverParameters &parameters)
{
  const PhaseTimer timer(Phase::factorization);
  return (parameters.is_dual_primal() ? make_dual_primal_preconditioner
                                      : make_multigrid_preconditioner)(jacobian, system, parameters);
}

inline const Epetra_Map &map_of(const Jacobian &jacobian, System system)
{
  return system == System::jacobian ? jacobian.tissue.map : jacobian.tissue.conductor().mesh.nodes->map();
}

} // namespace dualbeat

#pragma once

#include <array>
#include <chrono>

namespace dualbeat {

enum class Phase {
  other,
  mesh,
  assembly,
  factorization,
  membrane,
  newton,
  krylov,
  jacobian,
  smoother,
  local_solves,
  coarse_solve,
  multigrid,
  output,
  checkpoint
};
constexpr std::array phase_names{"other",        "mesh",      "assembly", "factorization", "membrane",
                                 "newton",       "krylov",    "jacobian", "smoother",      "local_solves",
                                 "coarse_solve", "multigrid", "output",   "checkpoint"};

/// Charges the time of its scope, less that of scopes inside it, to a phase. A coarse solve keeps
/// the time of the levels inside it. Unlike deal.II's
/// TimerOutput::Scope it does not communicate, so one rank can unwind through it.
class PhaseTimer {
public:
  explicit PhaseTimer(Phase phase);
  ~PhaseTimer();
  PhaseTimer(const PhaseTimer &) = delete;
  PhaseTimer &operator=(const PhaseTimer &) = delete;

  /// Seconds on this rank since the program started, in the order of `phase_names`.
  static std::array<double, phase_names.size()> totals();

private:
  Phase outer;
};

class Stopwatch {
public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start).count(); }

private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start = Clock::now();
};

} // namespace dualbeat

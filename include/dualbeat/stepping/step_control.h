#pragma once

#include <dualbeat/parallel/collectives.h>
#include <dualbeat/stepping/clock.h>
#include <dualbeat/stepping/parameters.h>
#include <dualbeat/stepping/solution.h>
#include <dualbeat/stepping/time_scheme.h>

namespace dualbeat {

/// Chooses each step's length, and has a TimeScheme take it. Under `Step control = fixed` that is Time/Step.
///
/// Under `adaptive` it is a multiple of that. Its StepError is the worst node's, so that one front or one
/// afterdepolarization anywhere holds the step down.
///
/// 1. The step is planned from the last error, so that it passes no frame and no switch of a source.
/// 2. The scheme attempts it. If that fails, or the error is twice the tolerance, the step is halved, and
///    1 follows.
/// 3. A step that has come down to Time/Step is taken whatever its error.
///
/// The split scheme controls its error itself, tile by tile. It is given the longest power of two that fits.
class StepControl final : public Stateful {
public:
  /// What adaptive steps must heed beside their error.
  struct Limits {
    double potential_scale; ///< of the smallest action potential; it multiplies the tolerance
    double frame_interval;  ///< 0 for none
    std::function<double(double time)> next_change; ///< as CurrentSource's
    std::vector<double> landings{}; ///< Even fixed steps end at these times, which are in order.
  };

  /// `parameters` and `solution` must outlive the object.
  StepControl(MPI_Comm comm, const TimeParameters &parameters, const Solution &solution, Limits limits);

  /// Sets the clock's next step.
  void plan(Clock &clock);
  /// Returns the clock's step if it is longer than Time/Step. That is valid until a step is taken.
  std::optional<LongStep> long_step(const Clock &clock) const;
  /// Plans and takes a step, and moves the clock on unless it fails. Collective.
  bool advance(TimeScheme &scheme, Clock &clock, StepReport &report);
  /// Starts again from the shortest step, after the Solution has been changed from outside.
  void restart();
  long long rejected_steps() const { return rejected; }

  void save(State &state) const override;
  /// The Solution must have been loaded before.
  void load(const State &state) override;

private:
  bool watches_error() const { return parameters.is_adaptive() && !parameters.is_split(); }
  /// Whether the clock's step, which led to `new_v`, may stand. If so, it is remembered.
  bool accept(const Clock &clock, const Vector &new_v);

  MPI_Comm comm;
  const TimeParameters &parameters;
  const Solution &solution;
  Limits limits;
  int longest, multiple = 1; ///< multiples of Time/Step: the limit, and that for the next step
  double last_step = 0;      ///< 0 if `slopes` are unknown
  long long rejected = 0;
  Vector v, slopes, new_slopes;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/simulation/parameters.h>

namespace dualbeat {

/// The times of the steps, rounded to a picosecond so that they print as users expect and never drift.
class Clock {
public:
  Clock(const TimeParameters &parameters, double start) : parameters(parameters), start(start), time(start) {}

  static double rounded(double time) { return std::round(time * 1e9) / 1e9; }
  /// Times that differ by less are the same.
  double slack() const { return std::max(2e-9, 1e-6 * parameters.step); }

  double now() const { return time; }
  bool finished() const { return time >= parameters.end; }
  double next() const
  {
    const double regular = rounded(start + static_cast<double>(ticks + stride) * parameters.step);
    return regular > limit() - slack() ? limit() : regular;
  }
  /// A multiple of Time/Step exactly, unless the end or a landing cuts it short.
  double step() const { return is_cut_short() ? next() - time : stride * parameters.step; }
  int multiple() const { return stride; }

  /// Makes the next step at most `most` times Time/Step, so that about equal steps end on `next_landing`.
  void plan(int most, double next_landing)
  {
    landing = next_landing;
    const double left = std::max(1.0, std::floor((limit() - time + slack()) / parameters.step));
    stride = static_cast<int>(std::ceil(left / std::ceil(left / most)));
  }
  void tick()
  {
    const bool starts_anew = is_cut_short();
    time = next();
    start = starts_anew ? time : start;
    ticks = starts_anew ? 0 : ticks + stride;
  }

  /// Whether a multiple of `interval` has come since `earlier`. Never, for an interval of 0.
  bool passed(double interval, double earlier) const
  {
    return interval > 0 && multiples(interval, time) > multiples(interval, earlier);
  }
  /// The first multiple of `interval` after `earlier`; infinite for an interval of 0.
  double multiple_after(double interval, double earlier) const
  {
    return interval > 0 ? rounded((multiples(interval, earlier) + 1) * std::max(interval, slack()))
                        : HUGE_VAL;
  }

private:
  double limit() const { return landing < parameters.end - slack() ? landing : parameters.end; }
  bool is_cut_short() const { return next() - time < stride * parameters.step - slack(); }
  double multiples(double interval, double t) const
  {
    return std::floor((t + slack()) / std::max(interval, slack()));
  }

  const TimeParameters &parameters;
  double start, time, landing = HUGE_VAL;
  long long ticks = 0;
  int stride = 1;
};

} // namespace dualbeat

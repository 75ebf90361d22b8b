#pragma once

#include <dualbeat/simulation/parameters.h>

namespace dualbeat {

/// The times of the steps, rounded to a picosecond so that they print as users expect and never drift.
class Clock {
public:
  Clock(const TimeParameters &parameters, double start) : parameters(parameters), start(start), time(start) {}

  double now() const { return time; }
  bool finished() const { return time >= parameters.end; }
  double next() const
  {
    const double regular = std::round((start + static_cast<double>(ticks + 1) * parameters.step) * 1e9) / 1e9;
    return regular > parameters.end - slack() ? parameters.end : regular;
  }
  /// The regular step exactly, unless the end cuts it short.
  double step() const { return next() - time < parameters.step - slack() ? next() - time : parameters.step; }
  void tick()
  {
    time = next();
    ++ticks;
  }
  /// Whether a multiple of `interval` has come since `earlier`. Never, for an interval of 0.
  bool passed(double interval, double earlier) const
  {
    const auto multiples = [&](double t) { return std::floor((t + slack()) / std::max(interval, slack())); };
    return interval > 0 && multiples(time) > multiples(earlier);
  }

private:
  double slack() const { return std::max(2e-9, 1e-6 * parameters.step); }

  const TimeParameters &parameters;
  double start, time;
  long long ticks = 0;
};

} // namespace dualbeat

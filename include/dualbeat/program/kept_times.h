#pragma once

#include <dualbeat/observers/simulation_data.h>
#include <dualbeat/simulation/parameters.h>

namespace dualbeat {

/// The times of Checkpoints/Keep at whose states a run has yet to write.
class KeptTimes {
public:
  /// Takes those from the present to Time/End. It warns of the others, unless the run that saved the state
  /// has kept them.
  void plan(const Parameters &parameters, const SimulationData &data);
  bool is_due(const Clock &clock) const
  {
    return !times.empty() && times.front() <= clock.now() + clock.slack();
  }
  /// Returns whether the present state is to be kept, and counts that as done.
  bool take(const Clock &clock);

private:
  std::deque<double> times;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/membrane/membrane_tile.h>
#include <dualbeat/stepping/clock.h>
#include <dualbeat/stepping/local_step.h>

namespace dualbeat {

/// Follows weighted sums of v through the local steps of the split scheme. A step of the simulation may be
/// far longer than an upstroke, which a probe or an electrode would otherwise miss.
class SignalsWithinStep {
public:
  /// Makes each signal the sum of its weights on the owned nodes times v. `weights_of` may give none, for a
  /// signal that is a straight line in each step. It is called once for each signal, in order.
  void set_weights(int n_signals, const std::function<Vector(int signal)> &weights_of,
                   const std::vector<MembraneTile> &tiles);
  /// Begins a step at the clock's time. The signals are followed to within its shortest step. The clock must
  /// outlive the object.
  void start(const Clock &of_steps);
  void add(const LocalStep &step);
  /// Ends the step, and begins the next. The arguments and the results are rows of the time and the signals:
  /// at the step's ends, and wherever within it a tile with weights has ended a step. Collective.
  std::vector<Vector> rows_between(MPI_Comm comm, const Vector &first, const Vector &last);

private:
  /// Seen from a tile, distant electrodes are much alike, so a few patterns of weights serve them all.
  /// A tile's patterns lie in one array, each as its `tile_size` weights and then each signal's share of it.
  std::vector<std::vector<float>> by_tile;
  int n_columns = 1;
  const Clock *clock = nullptr;
  /// A row for each tick: how many steps end there, and by how much each signal's change per tick changes.
  Vector kinks;
};

} // namespace dualbeat

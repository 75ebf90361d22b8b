#pragma once

#include <dualbeat/observers/activation_maps.h>

namespace dualbeat {

/// What has been seen of waves that came back to tissue which they had activated themselves.
struct Reentry {
  double began_at, last_return; ///< the first and the last such activation
  int cycles;                   ///< how often it has returned to a tenth of that tissue
  double cycle_length;          ///< the median, by volume, of each node's last return
  bool is_going;                ///< whether some front has been under way ever since the last return
  /// Whether that return is overdue. The front may then be a paced one, which has overtaken the circuit or
  /// only hides it.
  bool is_overdue;
};

/// Tells re-entry from paced and self-firing tissue, by following each wave from its source.
///
/// A wave is named by the time of its birth. Every 10 ms, the activations that have no wave yet get one:
///
/// 1. Activations at corners of one cell are linked if they lie close in time.
/// 2. Each linked set takes the youngest wave that it touches. During a stimulus, an activation that follows
///    no linked one is the birth of a wave.
/// 3. A set that has touched no wave for 30 ms has fired by itself, and is a new wave. The wait is for a weak
///    beat upstream, which is counted late.
/// 4. Where a node gets the wave that it had before, the wave has returned, unless a shock came between.
///
/// It does nothing until some node has had two beats.
class ReentryWatch final : public Observer {
public:
  /// The maps must come before it among the observers.
  explicit ReentryWatch(const ActivationMaps &maps) : node_maps(maps) {}

  bool set_up(const SimulationView &simulation) override;
  void after_step(const SimulationView &simulation) override;
  void save(State &state) const override;
  void load(const State &state) override;

  /// Returns nothing unless a wave has returned to more than a speck of tissue. Collective.
  std::optional<Reentry> result();

private:
  void survey();
  /// Returns the volume of the nodes whose value is at least `least`, including any that a lesion has taken
  /// since.
  double volume_with(const Vector &values, double least) const;
  /// Returns the value that `share_above` of the volume reaches, among the nodes with at least so many
  /// returns.
  double quantile(const Vector &values, int least_returns, double share_above) const;

  const ActivationMaps &node_maps;
  const SimulationData *data = nullptr;
  bool has_begun = false;
  /// By owned node: how many of its beats have a wave, the last one's, how often a wave has returned, and
  /// after how long it last did.
  Vector named_beats, waves, returns, cycles;
  double first_return = Activation::never, last_return = Activation::never;
  double last_silence = 0; ///< the last time at which no front was under way
  static const std::array<std::pair<const char *, Vector ReentryWatch::*>, 4> stored_arrays;
};

} // namespace dualbeat

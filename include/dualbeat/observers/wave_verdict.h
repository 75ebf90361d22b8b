#pragma once

#include <dualbeat/observers/wave_fate.h>

namespace dualbeat {

/// Tells from the maps what has become of the waves and of any re-entry, and warns if one has died or has
/// left its eikonal front. It keeps the history of the pulses, on which that rests.
class WaveVerdict final : public Observer {
public:
  /// The arguments must come before it among the observers.
  WaveVerdict(const ActivationMaps &maps, ReentryWatch &watch) : watch(watch), record{maps} {}

  bool set_up(const SimulationView &simulation) override;
  void start(const SimulationView &simulation) override;
  void finish(const SimulationView &simulation, Summary &summary) override;
  void save(State &state) const override;
  void load(const State &state) override;

  /// How a run's last line starts, as of the last `finish`.
  std::string outcome() const;

private:
  PulseHistory pulses_so_far() const;

  ReentryWatch &watch;
  const SimulationData *data = nullptr;
  WaveRecord record; ///< at the last start
  WaveFate fate;
  std::optional<Reentry> reentry;
  bool has_second_beat = false;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/observers/given_pulses.h>
#include <dualbeat/observers/reentry.h>
#include <dualbeat/sources/triggers.h>

namespace dualbeat {

/// What has become of a run's waves.
struct WaveFate {
  double activated_fraction = 0; ///< of the excitable volume, at least once
  /// Whether no stimulus has activated anything, though one had the time.
  bool never_started = false;

  /// Where and when a front was last seen.
  struct Halt {
    Vec3 position;
    double time;
  };
  /// A halt that is final, with its cause.
  struct Death : Halt {
    enum class Kind {
      blocked,         ///< a front stopped before tissue that it should have entered
      blocked_earlier, ///< the same, some time before the wave that passed there at `time`
      end_of_reentry,
      on_resuming ///< an eikonal front did not go on from where it was
    };
    Kind kind;
  };
  std::optional<Death> death;
  /// A front that stands while v still rises before it. That may be a slow crossing, or the plateau's dome.
  std::optional<Halt> stall;

  /// Where the membranes did not follow the eikonal fronts.
  struct Departure {
    double fraction; ///< of the excitable volume
    Vec3 position;   ///< of the worst node
    double amount;
  };
  std::optional<Departure> overtaken; ///< by how many ms
  std::optional<Departure> missed;    ///< how many beats
  std::optional<Departure> late;      ///< by how many ms
  double largest_lead = 0;            ///< in ms, even if it is tolerated
};

/// What has been seen of the waves up to `time`.
struct WaveRecord {
  const ActivationMaps &maps;
  PulseHistory pulses{};
  double time = 0;
  /// When this segment of the run began, and each node's beats until then. Earlier ones may have had other
  /// stimuli.
  double start = 0;
  Vector earlier_beats{};
  bool has_broken_front = false; ///< at `start`
  std::optional<Reentry> reentry{};
};

/// How the eikonal front of a resumed run differs from the one that the nodes have seen.
struct FrontBreak {
  double beat_start;
  /// Shares of the excitable volume: behind the front but not activated, and activated but not behind it.
  double skipped, ahead;
};

/// Looks at the last beat that starts before the record's time. The nodes have had the record's pulses, which
/// need not be those of `triggers`. Collective.
std::optional<FrontBreak> find_front_break(const WaveRecord &record, const Triggers &triggers);

/// Judges a run's waves. Collective.
///
/// 1. It measures the volume that has been activated, and whether any stimulus has had the time for that.
/// 2. It looks for a front that stands before tissue which has never been activated.
/// 3. With eikonal fronts, it compares the membranes' beats with them.
/// 4. Otherwise, if no front has died and it `knows_all_pulses`, it looks for a later block, or for the end
///    of a re-entry.
WaveFate find_wave_fate(const WaveRecord &record, const std::deque<StimulusParameters> &stimuli,
                        const Triggers *triggers, bool knows_all_pulses);

} // namespace dualbeat

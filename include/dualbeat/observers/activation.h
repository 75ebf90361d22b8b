#pragma once

#include <dualbeat/base/state.h>

#include <array>
#include <cmath>

namespace dualbeat {

/// When one point's action potentials began and ended, interpolated linearly between steps. Times that have
/// not occurred are -1.
///
/// A beat begins where v rises through the threshold. A weak upstroke, as in a scar's channel, ends below
/// that. Its beat begins where v rose through a lower level, but is counted only once the upstroke is over
/// and v has stayed there for 5 ms.
struct alignas(64) Activation { // It fills two cache lines.
  static constexpr double never = -1;

  double activation_time = never, repolarization_time = never, apd = never; ///< of the first beat
  double last_activation_time = never, last_apd = never; ///< the APD of the last whole beat
  double activations = 0;
  double cycle_length = never; ///< between the last two activations
  double rest = 0;             ///< the potential just before the last beat
  double peak = 0;             ///< the highest of the last beat; before the first, the highest so far
  double excited = 0;          ///< 1 from an activation until its repolarization
  double refractory = 0;    ///< 1 until v is halfway back from the threshold, so that a notch is no new beat
  double diastolic = 0;     ///< what `rest` will be for the next beat
  double falling = 0;       ///< 1 from an activation until v has ceased to fall after it
  double still_time = 0;    ///< for how many ms v has been still, away from `diastolic`
  double lifted_at = never; ///< when v passed the lower level, until that has proved a beat or none
  double steepest = 0;      ///< its greatest slope since then

  Activation() = default;
  /// `diastolic` serves until v has been still.
  Activation(double v, double diastolic) : rest(diastolic), peak(v), diastolic(diastolic) {}

  /// What counts as an activation and as a repolarization.
  struct Criteria {
    double threshold;
    double repolarized; ///< the share of the way from the peak back to rest: 0.9 for APD90
    double scale = 1;   ///< the model's `potential_scale`
    bool counts_weak_beats = false;
  };
  enum class Event { none, activation, repolarization };
  /// Takes in a step, in which v has gone from `old_v` to `v`.
  Event observe(double begin, double end, double old_v, double v, const Criteria &criteria)
  {
    const double level = lower_level(criteria);
    if (excited != 0 || refractory != 0 || falling != 0 || v >= criteria.threshold || lifted_at != never ||
        (old_v < level && v >= level))
      return observe_beat(begin, end, old_v, v, criteria);
    if (std::abs(v - diastolic) > dead_band * criteria.scale)
      follow_diastole(end - begin, old_v, v, criteria.scale);
    return Event::none;
  }
  /// Returns when the event occurred that `observe` has just reported.
  double time_of(Event event) const
  {
    return last_activation_time + (event == Event::repolarization ? last_apd : 0);
  }
  /// Returns a copy in which a beat that has yet to prove itself counts.
  Activation anticipated() const;
  bool is_at_rest(double v, const Criteria &criteria) const { return excited == 0 && v < halfway(criteria); }

  /// Counts one beat, with no times, if v has risen from `initial_v` past the threshold while a higher one
  /// was in force. Returns whether it has.
  bool count_unseen_beat(double initial_v, const Criteria &criteria);
  bool has_unseen_beat() const { return activations > 0 && activation_time == never; }

  /// Steps in which `observe` would change nothing. By default there are none. The bounds are exclusive, so
  /// that their rounding lets no other step in.
  struct Quiet {
    float lowest = HUGE_VALF, highest = -HUGE_VALF;             ///< v at their end
    float least_slope = -HUGE_VALF, greatest_slope = HUGE_VALF; ///< mV/ms

    bool has(double new_v, double slope) const
    {
      const auto v = static_cast<float>(new_v), rate = static_cast<float>(slope);
      return (v > lowest) & (v < highest) & (rate > least_slope) & (rate < greatest_slope);
    }
  };
  /// Returns the quiet steps that are the likeliest to follow one that has ended at `v`.
  Quiet quiet_steps(double v, const Criteria &criteria) const;

  /// Returns the results for the user, with null for what has not occurred.
  Summary results() const;
  /// Returns all members for a State, and takes them back.
  nlohmann::json stored() const;
  void restore(const nlohmann::json &values);

  /// A member with its name in the output.
  struct Member {
    const char *name;
    double Activation::*value;
    bool is_result;
    bool is_required; ///< of a checkpoint; the others came with later releases
  };
  static const std::array<Member, 16> members;

private:
  /// In mV. It keeps the first hint of an approaching front out of the diastolic potential.
  static constexpr double dead_band = 0.1;
  /// In mV/ms. Once v falls more slowly, it has reached its diastolic value.
  static constexpr double at_bottom = 0.01;
  /// In mV/ms. A stimulus or a front's foot moves v faster, and passes through zero slope too briefly to
  /// count.
  static constexpr double still = 0.05;

  /// The lower level's share of the way from rest to the threshold, which gives -30 mV in ventricular cells.
  static constexpr double weak_share = 0.65;

  double lower_level(const Criteria &criteria) const
  {
    return criteria.threshold -
           (criteria.counts_weak_beats ? (1 - weak_share) * std::max(criteria.threshold - rest, 0.0) : 0);
  }
  double halfway(const Criteria &criteria) const { return (rest + criteria.threshold) / 2; }
  void follow_diastole(double tau, double old_v, double v, double scale);
  /// Returns whether the step proves a weak beat.
  bool follow_lift(double begin, double end, double old_v, double v, const Criteria &criteria);
  void begin_beat(double time, double v);
  Event observe_beat(double begin, double end, double old_v, double v, const Criteria &criteria);
};

} // namespace dualbeat

#include <dualbeat/observers/activation.h>

#include <dualbeat/base/containers.h>

namespace dualbeat {

const std::array<Activation::Member, 16> Activation::members{
    {{"activation_time", &Activation::activation_time, true, true},
     {"repolarization_time", &Activation::repolarization_time, true, true},
     {"apd", &Activation::apd, true, true},
     {"last_activation_time", &Activation::last_activation_time, true, true},
     {"last_apd", &Activation::last_apd, true, true},
     {"activations", &Activation::activations, true, true},
     {"cycle_length", &Activation::cycle_length, true, false},
     {"rest", &Activation::rest, false, true},
     {"peak", &Activation::peak, false, true},
     {"excited", &Activation::excited, false, true},
     {"refractory", &Activation::refractory, false, true},
     {"diastolic", &Activation::diastolic, false, false},
     {"falling", &Activation::falling, false, false},
     {"still_time", &Activation::still_time, false, false},
     {"lifted_at", &Activation::lifted_at, false, false},
     {"steepest", &Activation::steepest, false, false}}};

Summary Activation::results() const
{
  Summary summary;
  for (const Member &member : members)
    if (const double value = this->*member.value; member.is_result)
      summary[member.name] = value == never ? Summary() : Summary(value);
  summary["activations"] = static_cast<int>(std::min(activations, 1e9));
  return summary;
}

nlohmann::json Activation::stored() const
{
  nlohmann::json values;
  for (const Member &member : members)
    values[member.name] = this->*member.value;
  return values;
}

void Activation::restore(const nlohmann::json &values)
{
  for (const Member &member : members)
    if (member.is_required || values.contains(member.name))
      this->*member.value = values.at(member.name).get<double>();
}

Activation::Quiet Activation::quiet_steps(double v, const Criteria &criteria) const
{
  // The margins are for the rounding of a slope, and of the distance from the diastolic potential.
  const double band = 0.99 * dead_band * criteria.scale, unit = 1.01 * criteria.scale;
  const double level = excited != 0 ? peak - criteria.repolarized * (peak - rest) : -HUGE_VAL;
  if (refractory != 0)
    return {float(std::max(halfway(criteria), level)), float(peak)};
  if (lifted_at != never)
    return {};
  if (falling != 0)
    return {float(level), float(peak), -HUGE_VALF, float(-at_bottom * unit)};
  if (excited != 0 || diastolic + band >= lower_level(criteria))
    return {};
  if (v > diastolic + band && still_time == 0 && activations > 0)
    return {-HUGE_VALF, float(lower_level(criteria)), float(still * unit)};
  return {float(diastolic - band), float(diastolic + band)};
}

bool Activation::count_unseen_beat(double initial_v, const Criteria &criteria)
{
  // The first release recorded no peak before the first beat, so its checkpoints hold exactly 0 there.
  if (activations > 0 || initial_v >= criteria.threshold || peak < criteria.threshold || peak == 0)
    return false;
  activations = refractory = 1;
  return true;
}

void Activation::follow_diastole(double tau, double old_v, double v, double scale)
{
  constexpr double long_enough = 3; // ms
  if (activations == 0)
    peak = std::max(peak, v);
  still_time = std::abs(v - old_v) < still * scale * tau ? still_time + tau : 0;
  if (still_time >= long_enough) {
    diastolic = v;
    still_time = 0;
  }
}

bool Activation::follow_lift(double begin, double end, double old_v, double v, const Criteria &criteria)
{
  // In ms and mV/ms. A stimulus that fails has faded sooner, and tissue that a neighbour's plateau charges
  // rises more slowly.
  constexpr double long_enough = 5, least_slope = 2;
  const double level = lower_level(criteria), tau = end - begin;
  if (lifted_at == never && refractory == 0 && old_v < level && v >= level &&
      v - old_v >= least_slope * criteria.scale * tau) {
    lifted_at = begin + tau * (level - old_v) / (v - old_v);
    steepest = 0;
  }
  if (v < halfway(criteria))
    lifted_at = never;
  if (lifted_at == never || tau == 0)
    return false;
  steepest = std::max(steepest, (v - old_v) / tau);
  const bool is_upstroke_over = v - old_v <= steepest / 2 * tau;
  return is_upstroke_over && v >= level && end - lifted_at >= long_enough;
}

void Activation::begin_beat(double time, double v)
{
  cycle_length = last_activation_time == never ? never : time - last_activation_time;
  last_activation_time = time;
  if (++activations == 1)
    activation_time = time;
  excited = refractory = falling = 1;
  peak = v;
  rest = std::exchange(diastolic, v);
  lifted_at = never;
}

Activation Activation::anticipated() const
{
  Activation result = *this;
  if (lifted_at != never)
    result.begin_beat(lifted_at, peak);
  return result;
}

Activation::Event Activation::observe_beat(double begin, double end, double old_v, double v,
                                           const Criteria &criteria)
{
  const auto crossing = [&](double level) { return begin + (end - begin) * (level - old_v) / (v - old_v); };
  // The lowest v is noted only where the fall ends, so that the steps before are quiet.
  const bool has_stopped = refractory == 0 && old_v - v < at_bottom * criteria.scale * (end - begin);
  if (falling != 0 && has_stopped)
    diastolic = std::min({diastolic, old_v, v});
  const bool is_full = refractory == 0 && old_v < criteria.threshold && v >= criteria.threshold;
  if (is_full || follow_lift(begin, end, old_v, v, criteria)) {
    begin_beat(is_full ? crossing(criteria.threshold) : lifted_at, v);
    return Event::activation;
  }
  if (excited == 0 && has_stopped)
    falling = 0;
  if (v < halfway(criteria))
    refractory = 0;
  if (activations == 0 || excited != 0)
    peak = std::max(peak, v);
  const double level = peak - criteria.repolarized * (peak - rest);
  if (excited == 0 || v >= level || old_v < level)
    return Event::none;

  excited = 0;
  last_apd = crossing(level) - last_activation_time;
  if (activations == 1) {
    repolarization_time = crossing(level);
    apd = last_apd;
  }
  return Event::repolarization;
}

} // namespace dualbeat

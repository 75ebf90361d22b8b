#include <dualbeat/io/activation.h>

#include <algorithm>

namespace dualbeat {

const std::array<Activation::Member, 10> Activation::members{
    {{"activation_time", &Activation::activation_time},
     {"repolarization_time", &Activation::repolarization_time},
     {"apd", &Activation::apd},
     {"last_activation_time", &Activation::last_activation_time},
     {"last_apd", &Activation::last_apd},
     {"activations", &Activation::activations},
     {"rest", &Activation::rest},
     {"peak", &Activation::peak},
     {"excited", &Activation::excited},
     {"refractory", &Activation::refractory}}};

void Activation::observe_beat(double begin, double end, double old_v, double v, const Criteria &criteria)
{
  const auto crossing = [&](double level) { return begin + (end - begin) * (level - old_v) / (v - old_v); };
  if (refractory == 0 && old_v < criteria.threshold && v >= criteria.threshold) {
    last_activation_time = crossing(criteria.threshold);
    if (++activations == 1)
      activation_time = last_activation_time;
    excited = refractory = 1;
    peak = v;
  }
  if (v < (rest + criteria.threshold) / 2)
    refractory = 0;
  if (excited == 0)
    return;

  peak = std::max(peak, v);
  const double level = peak - criteria.repolarized * (peak - rest);
  if (v < level && old_v >= level) {
    excited = 0;
    last_apd = crossing(level) - last_activation_time;
    if (activations == 1) {
      repolarization_time = crossing(level);
      apd = last_apd;
    }
  }
}

} // namespace dualbeat

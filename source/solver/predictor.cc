#include <dualbeat/solver/predictor.h>

namespace dualbeat {

void Predictor::remember(const Vector &state)
{
  std::rotate(states.begin(), states.end() - 1, states.end());
  states.front() = state;
  known = std::min(known + 1, most_states);
}

bool Predictor::predict(Vector &next) const
{
  if (known < 2)
    return false;
  next.assign(states[0].size(), 0);
  double weight = -1; // binomial coefficients with alternating signs
  for (int k = 0; k < known; ++k) {
    weight *= -(known - k) / (k + 1.0);
    add_scaled(next, weight, states[k]);
  }
  return true;
}

} // namespace dualbeat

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
  // The weights are binomial coefficients with alternating signs, and zero for states that are not known.
  std::array<double, most_states> weights{};
  std::array<const double *, most_states> past{};
  double weight = -1;
  for (int k = 0; k < most_states; ++k) {
    weights[k] = weight *= -(known - k) / (k + 1.0);
    past[k] = states[std::min(k, known - 1)].data();
  }
  next.resize(states[0].size());
  for (std::size_t i = 0; i < next.size(); ++i) {
    double sum = 0;
    for (int k = 0; k < most_states; ++k)
      sum += weights[k] * past[k][i];
    next[i] = sum;
  }
  return true;
}

} // namespace dualbeat

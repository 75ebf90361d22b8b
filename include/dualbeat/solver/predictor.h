#pragma once

#include <dualbeat/algebra/operator.h>

#include <deque>

namespace dualbeat {

/// Extrapolates the last states, taken at equal steps, by a polynomial.
class Predictor {
public:
  static constexpr int most_states = 4;

  void remember(const Vector &state);
  void forget() { known = 0; }
  /// Returns false, and leaves `next` alone, if it knows no more than the last state.
  bool predict(Vector &next) const;

private:
  std::deque<Vector> states{most_states}; ///< newest first
  int known = 0;
};

} // namespace dualbeat

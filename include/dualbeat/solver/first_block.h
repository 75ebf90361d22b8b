#pragma once

#include <dualbeat/tissue/jacobian.h>

namespace dualbeat {

/// An approximate inverse of d + A, the Jacobian's block for v, by the Chebyshev-Jacobi iteration.
///
/// Where d dominates, that inverse is local. So each slice of rows takes the interval and the degree that its
/// own rows need, and small cells cost sweeps only where they are. The result is symmetric only up to its
/// error, which the flexible Krylov methods allow. Real is float or double. All functions are collective.
template <class Real>
class FirstBlock {
public:
  /// `wanted_error` is the polynomials' bound. The Jacobian must outlive the object.
  FirstBlock(const Jacobian &jacobian, double wanted_error);

  /// Fits the polynomials to the Jacobian's present d.
  void update();
  /// Both have `padded_size` entries, of which those after the owned nodes are zero.
  void solve(const Real *load, Real *x) const;
  int padded_size() const { return size_of(mass); }

private:
  static constexpr int highest_degree = 12;
  /// Of the spectrum after Jacobi scaling.
  struct Interval {
    Real centre, radius;
    int degree;
  };

  const Jacobian &jacobian;
  /// By degree, the largest radius over centre that it serves.
  std::array<Real, highest_degree> widest{};
  int most_sweeps = 1;
  std::vector<Interval> intervals;
  std::vector<Real> diagonal, magnitudes, mass, inverse_diagonal;
  mutable std::vector<Real> step, product, rhos;
  mutable std::vector<char> is_active;
};

} // namespace dualbeat

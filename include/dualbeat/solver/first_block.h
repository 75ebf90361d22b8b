#pragma once

#include <dualbeat/tissue/jacobian.h>

namespace dualbeat {

/// An approximate inverse of d + θ A, with the Jacobian's block d + A for v and a share θ for each row, by
/// the Chebyshev-Jacobi iteration.
///
/// Where d dominates, that inverse is local. So each slice of rows takes the interval and the degree that its
/// own rows need, and stops sooner where its load is far below the mean. Sweeps then cost only where cells
/// are small and a front is near. The result is linear and symmetric only up to its error, which the flexible
/// Krylov methods allow. Real is float or double. All functions are collective.
template <class Real>
class FirstBlock {
public:
  /// `wanted_error` is the polynomials' bound, and `shares` are θ. The Jacobian must outlive the object.
  FirstBlock(const Jacobian &jacobian, double wanted_error, const Vector &shares);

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

  /// Returns the error below which a slice may stop.
  Real first_sweep(const Real *load, Real *x) const;

  const Jacobian &jacobian;
  double wanted_error;
  /// By degree, the largest radius over centre that it serves.
  std::array<Real, highest_degree> widest{};
  int most_sweeps = 1;
  std::vector<Interval> intervals;
  std::vector<Real> shares, diagonal, magnitudes, mass, inverse_diagonal;
  mutable std::vector<Real> step, product, rhos;
  mutable std::vector<Real> errors; ///< by slice, the polynomial's bound times the size of the first sweep
  mutable std::vector<char> is_active;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// diag(A_i, A_e) + [[d, -d], [-d, d]], or for the monodomain model A + d, with d = capacitance × rate and
/// rate = 1/τ + ∂i_ion/∂v. This is the backward-Euler Jacobian divided by τ, so only d ever changes. A rank
/// keeps the sum of its substructures' matrices, which spares the product their repeated interface rows.
class Jacobian final : public Operator {
public:
  /// With single precision, `apply` reads rounded matrices; the residual never does. Collective.
  Jacobian(const Tissue &tissue, Precision precision);

  void apply(const double *x, double *y) const override;
  /// y = diag(A_i, A_e) x, in full precision.
  void multiply_stiffness(const double *x, double *y) const;
  std::size_t bytes_per_product() const;

  /// Takes ∂i_ion/∂v on the owned nodes.
  void set_slopes(double tau, const Vector &slopes);
  const Vector &rates() const { return node_rates; }

  /// Whether at some node the stiffness is so much larger than d, or d so much larger than A_i + A_e, that
  /// single precision loses the other. Collective.
  bool stiffness_swamps_membrane() const;
  bool membrane_swamps_stiffness() const;
  Precision precision() const { return rounded.empty() ? Precision::full : Precision::single; }
  void use_full_precision() { rounded.clear(); }

  /// A_i, or the monodomain's A. Real may be float only with single precision.
  template <class Real>
  const SlicedMatrix<Real> &first_stiffness() const
  {
    if constexpr (std::is_same_v<Real, float>)
      return rounded[0];
    else
      return exact[0];
  }
  /// The diagonal of the bidomain model's A_i + A_e.
  double bulk_diagonal(int node) const
  {
    return stiffness_diagonal[node] + stiffness_diagonal[n_nodes + node];
  }
  /// The diagonal of diag(A_i, A_e), and the sums of the magnitudes in the rows of its first block.
  Vector stiffness_diagonal, first_row_magnitudes;

  const Tissue &tissue;

private:
  int n_nodes;
  std::vector<SlicedMatrix<double>> exact;
  std::vector<SlicedMatrix<float>> rounded;
  Vector node_rates;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/tissue/epetra_jacobian.h>

namespace dualbeat {

/// diag(A_i, A_e) + [[d, -d], [-d, d]] in mS, or for the monodomain model A + d, with d = capacitance × rate
/// and rate = 1/τ + ∂i_ion/∂v. This is the backward-Euler Jacobian divided by τ, so only d ever changes. A
/// rank keeps the sum of its substructures' matrices, which spares the product their repeated interface rows.
/// All functions that change it or multiply by it are collective.
class Jacobian final : public Operator {
public:
  enum class Storage {
    epetra, ///< one assembled matrix, as in the paper
    sliced, ///< the stiffness blocks for our vector kernels, and d apart
    rounded ///< the same, but `apply` reads single precision; the residual never does
  };

  /// `tissue` must outlive the object.
  Jacobian(const Tissue &tissue, Storage storage);

  void apply(const double *x, double *y) const override;
  /// y = diag(A_i, A_e) x, in full precision.
  void multiply_stiffness(const double *x, double *y) const;
  /// With sliced or rounded storage.
  std::size_t bytes_per_product() const;

  /// Takes ∂i_ion/∂v in 1/ms on the owned nodes.
  void set_slopes(double tau, const Vector &slopes);
  const Vector &rates() const { return node_rates; }

  void set_storage(Storage storage);
  Precision precision() const { return rounded.empty() ? Precision::full : Precision::single; }
  /// The whole matrix on rank 0, with the indices of Tissue::map.
  SparseMatrix gather() const;

  /// Whether at some node the stiffness is so much larger than d, or d so much larger than A_i + A_e, that
  /// single precision loses the other. Collective.
  bool stiffness_swamps_membrane() const;
  bool membrane_swamps_stiffness() const;

  /// A_i, or the monodomain's A: for Real = double with sliced storage, for float with rounded storage.
  template <class Real>
  const SlicedMatrix<Real> &first_stiffness() const
  {
    if constexpr (std::is_same_v<Real, float>)
      return rounded.at(0);
    else
      return exact.at(0);
  }
  /// Of diag(A_i, A_e).
  const Vector &stiffness_diagonal() const { return diagonal; }
  /// Of the bidomain model's A_i + A_e.
  double bulk_diagonal(int node) const { return diagonal[node] + diagonal[n_nodes + node]; }
  /// The sums of the magnitudes in the rows of the first block.
  const Vector &first_row_magnitudes() const { return magnitudes; }

  const Tissue &tissue;

private:
  int n_nodes;
  std::unique_ptr<EpetraJacobian> assembled;
  std::vector<SlicedMatrix<double>> exact;
  std::vector<SlicedMatrix<float>> rounded;
  Vector node_rates, diagonal, magnitudes;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/tissue/epetra_jacobian.h>

namespace dualbeat {

/// diag(A_i, A_e) + [[d, -d], [-d, d]] in mS, or for the monodomain model A + d, with d = capacitance × rate
/// and rate = 1/τ + ∂i_ion/∂v. This is the backward-Euler Jacobian divided by τ, so only d ever changes.
/// The bidomain's front correction adds a constant matrix A_E to d. A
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

  /// Where u_e is held, x must be zero, and y will be.
  void apply(const double *x, double *y) const override;
  /// The product without the membrane's d, in full precision.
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
    return blocks<Real>().at(0);
  }
  /// The same with A_E added: what acts on v while u_e stays.
  template <class Real>
  const SlicedMatrix<Real> &stiffness_of_v() const
  {
    return blocks<Real>().at(tissue.n_matrices() == 3 ? 3 : 0);
  }
  /// Of diag(A_i, A_e).
  const Vector &stiffness_diagonal() const { return diagonal; }
  /// Of the bidomain model's A_i + A_e, at a node of the conductor.
  double bulk_diagonal(int node) const
  {
    return (node < n_nodes ? diagonal[node] : 0) + diagonal[n_nodes + node];
  }
  /// Of `stiffness_of_v`, its diagonal and the sums of the magnitudes in its rows.
  const Vector &diagonal_of_v() const { return first_diagonal; }
  const Vector &row_magnitudes_of_v() const { return magnitudes; }

  const Tissue &tissue;

private:
  template <class Real>
  const std::vector<SlicedMatrix<Real>> &blocks() const
  {
    if constexpr (std::is_same_v<Real, float>)
      return rounded;
    else
      return exact;
  }
  void multiply(const double *x, double *y) const;
  template <class Real>
  void multiply_blocks(const double *x, double *y) const;

  int n_nodes;
  std::unique_ptr<EpetraJacobian> assembled;
  /// The tissue's matrices; after A_E comes A_i + A_E.
  std::vector<SlicedMatrix<double>> exact;
  std::vector<SlicedMatrix<float>> rounded;
  Vector node_rates, diagonal, first_diagonal, magnitudes;
  mutable Vector v, excess; ///< for the product with A_E
};

} // namespace dualbeat

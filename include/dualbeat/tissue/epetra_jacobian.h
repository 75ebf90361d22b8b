#pragma once

#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// The Jacobian and its stiffness part as assembled Epetra matrices, through deal.II's Trilinos wrappers.
/// Rows are numbered rank by rank, each in the order of a vector of potentials. All functions are collective.
class EpetraJacobian {
public:
  /// d starts as zero.
  explicit EpetraJacobian(const Tissue &tissue);
  ~EpetraJacobian();
  EpetraJacobian(const EpetraJacobian &) = delete;
  EpetraJacobian &operator=(const EpetraJacobian &) = delete;

  /// Sets d = capacitance × `rates`.
  void set_rates(const Vector &rates);
  void multiply(const double *x, double *y) const;
  /// With d = 0.
  void multiply_stiffness(const double *x, double *y) const;
  /// The whole Jacobian on rank 0, with the indices of Tissue::map.
  SparseMatrix gather() const;

private:
  struct Wrappers;
  const Tissue &tissue;
  int first_row;
  /// The stiffness between a node's own potentials, by row and then by field.
  Vector within_node;
  std::unique_ptr<Wrappers> wrappers;
};

} // namespace dualbeat

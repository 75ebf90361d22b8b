#pragma once

#include <dualbeat/algebra/sparse_cholesky.h>
#include <dualbeat/dual_primal/constraints.h>

namespace dualbeat {

/// Solves on a substructure's interior I with given values on its boundary Γ. "Owned" vectors are the rank's
/// entries of the whole system, of which only this interior is touched.
class DirichletSolver {
public:
  virtual ~DirichletSolver() = default;
  /// boundary = -K_ΓI K_II⁻¹ f_I
  virtual void condense(const double *owned_load, double *boundary, const Lookahead &next) const = 0;
  /// u_I = K_II⁻¹ (f_I - K_IΓ u_Γ)
  virtual void extend(const double *owned_load, const double *boundary, double *owned_solution,
                      const Lookahead &next) const = 0;
  /// y = S x
  virtual void multiply_schur(const double *x, double *y, const Lookahead &next) const = 0;
  /// What one solve reads.
  virtual Lookahead arrays() const = 0;
};

/// Solves on a whole substructure, loaded on its boundary, under the primal constraints.
class NeumannSolver {
public:
  virtual ~NeumannSolver() = default;
  /// Replaces the load by a provisional solution, and gives this substructure's part of the coarse load.
  virtual void begin(double *boundary, double *coarse_load, const Lookahead &next) const = 0;
  /// Corrects the provisional solution so that its constraints take the coarse values.
  virtual void finish(double *boundary, const double *coarse_solution) const = 0;
  /// Projects boundary values orthogonally onto those whose constraints vanish.
  virtual void remove_primal_part(double *boundary) const = 0;
  /// What `begin` reads, and the bytes that `finish` reads.
  virtual Lookahead arrays() const = 0;
  virtual std::size_t basis_bytes() const = 0;
};

/// Factorizes one substructure's matrix. Its functions throw an Error if that is indefinite.
class LocalFactorizer {
public:
  LocalFactorizer(SparseMatrix matrix, const LocalInterface &local, CholeskyCache &cache,
                  Precision precision);

  /// Also gives the Schur complement's principal minor on each class, unless `schur_minors` is null.
  std::unique_ptr<DirichletSolver> dirichlet_solver(bool constant_kernel,
                                                    std::vector<DenseMatrix> *schur_minors) const;
  /// Also gives Φᵀ K Φ.
  std::unique_ptr<NeumannSolver> neumann_solver(const Constraints &constraints,
                                                DenseMatrix &coarse_matrix) const;
  /// The minors of the inverse Schur complement, with the vertices held by springs.
  std::vector<DenseMatrix> inverse_minors() const;

private:
  /// The matrix with its diagonal doubled at the vertices, and what was added there.
  std::pair<SparseMatrix, Vector> with_vertex_springs() const;

  SparseMatrix matrix;
  const LocalInterface &local;
  CholeskyCache &cache;
  Precision precision;
};

} // namespace dualbeat

#include <dualbeat/dual_primal/local_solver.h>

// Springs at the vertices make K regular and keep its pattern, so equal grids share one symbolic
// factorization. They do not change a constrained solution, whose vertex values are prescribed. With the
// sprung matrix K, constraints C and G = C K⁻¹ Cᵀ:
//
//   Φ = K⁻¹ Cᵀ G⁻¹,   coarse matrix = G⁻¹ - springs,   w = K⁻¹ r,   Φᵀ r = G⁻¹ C w,   u = w + Φ (u_c - C w).

namespace dualbeat {
namespace {

template <class Real>
Real *zeroed_scratch(std::size_t n)
{
  static thread_local std::vector<Real> scratch;
  scratch.assign(n, 0);
  return scratch.data();
}

/// A small sparse matrix in the solver's precision.
template <class Real>
class EntryList {
public:
  EntryList() = default;
  explicit EntryList(const SparseMatrix &matrix)
  {
    // Taking the k-th entry of every row in turn keeps successive additions independent.
    std::vector<int> rows = index_range(matrix.n_rows());
    entries.reserve(matrix.values.size());
    for (int k = 0; !rows.empty(); ++k) {
      const auto exhausted = [&](int i) { return matrix.row_start[i] + k >= matrix.row_start[i + 1]; };
      rows.erase(std::remove_if(rows.begin(), rows.end(), exhausted), rows.end());
      for (const int i : rows)
        if (const int at = matrix.row_start[i] + k; matrix.values[at] != 0)
          entries.push_back({i, matrix.columns[at], static_cast<Real>(matrix.values[at])});
    }
  }

  void add_product(const Real *x, Real *y) const
  {
#pragma GCC unroll 4
    for (const Entry &entry : entries)
      y[entry.row] += entry.value * x[entry.column];
  }

  void subtract_transposed_product(const Real *x, Real *y) const
  {
#pragma GCC unroll 4
    for (const Entry &entry : entries)
      y[entry.column] -= entry.value * x[entry.row];
  }

  void list_arrays(Lookahead &arrays) const
  {
    arrays.add(entries);
  }

private:
  struct Entry {
    int row, column;
    Real value;
  };
  std::vector<Entry> entries;
};

template <class Real>
class PackedDirichletSolver final : public DirichletSolver {
public:
  PackedDirichletSolver(const SparseMatrix &matrix, const LocalInterface &local,
                        const SparseCholesky &cholesky)
      : n_boundary(size_of(local.boundary)), factor(cholesky.pack<Real>()),
        places(pick(local.interior_places, factor.permutation())),
        coupling(matrix.submatrix(local.boundary, pick(local.interior, factor.permutation()))),
        boundary_block(matrix.submatrix(local.boundary, local.boundary))
  {
  }

  void condense(const double *owned_load, double *boundary, const Lookahead &next) const override
  {
    Real *x = interior_load(owned_load);
    factor.solve_permuted(x, next);
    Real *forces = x + places.size();
    coupling.add_product(x, forces);
    std::transform(forces, forces + n_boundary, boundary, std::negate<>());
  }

  void extend(const double *owned_load, const double *boundary, double *owned_solution,
              const Lookahead &next) const override
  {
    Real *x = interior_load(owned_load);
    Real *trace = x + places.size();
    std::copy_n(boundary, n_boundary, trace);
    coupling.subtract_transposed_product(trace, x);
    factor.solve_permuted(x, next);
    for (int i = 0; i < size_of(places); ++i)
      owned_solution[places[i]] = x[i];
  }

  void multiply_schur(const double *x, double *y, const Lookahead &next) const override
  {
    Real *interior = zeroed_scratch<Real>(places.size() + 2 * n_boundary);
    Real *trace = interior + places.size(), *forces = trace + n_boundary;
    std::copy_n(x, n_boundary, trace);
    coupling.subtract_transposed_product(trace, interior);
    factor.solve_permuted(interior, next);
    boundary_block.add_product(trace, forces);
    coupling.add_product(interior, forces);
    std::copy_n(forces, n_boundary, y);
  }

  Lookahead arrays() const override
  {
    Lookahead list;
    list.add(places);
    coupling.list_arrays(list);
    factor.list_arrays(list);
    return list;
  }

private:
  /// Followed by a zero for each boundary unknown.
  Real *interior_load(const double *owned) const
  {
    Real *x = zeroed_scratch<Real>(places.size() + n_boundary);
    for (int i = 0; i < size_of(places); ++i)
      x[i] = static_cast<Real>(owned[places[i]]);
    return x;
  }

  int n_boundary;
  PackedFactor<Real> factor;
  std::vector<int> places;
  EntryList<Real> coupling, boundary_block; ///< K_ΓI, its columns in the factor's order, and K_ΓΓ
};

template <class Real>
class PackedNeumannSolver final : public NeumannSolver {
public:
  PackedNeumannSolver(const LocalInterface &local, const SparseCholesky &cholesky, const SparseMatrix &rows,
                      DenseMatrix inverse_g, const DenseMatrix &coarse_basis)
      : factor(cholesky.pack<Real>()),
        places(pick(inverse_indices(factor.permutation(), size_of(factor.permutation())), local.boundary)),
        constraints(rows), inverse_g(std::move(inverse_g)),
        basis(coarse_basis.values.begin(), coarse_basis.values.end()), constraint_values(rows.n_rows())
  {
  }

  void begin(double *boundary, double *coarse_load, const Lookahead &next) const override
  {
    Real *x = zeroed_scratch<Real>(factor.permutation().size());
    for (int b = 0; b < size_of(places); ++b)
      x[places[b]] = static_cast<Real>(boundary[b]);
    factor.solve_permuted(x, next);
    for (int b = 0; b < size_of(places); ++b)
      boundary[b] = x[places[b]];
    constraints.multiply(boundary, constraint_values.data());
    for (int k = 0; k < inverse_g.rows; ++k)
      coarse_load[k] = local_dot(inverse_g.column(k), constraint_values.data(), inverse_g.rows);
  }

  void finish(double *boundary, const double *coarse_solution) const override
  {
    const std::size_t n = places.size();
    Real *correction = zeroed_scratch<Real>(n);
    for (std::size_t k = 0; k < constraint_values.size(); ++k) {
      const auto weight = static_cast<Real>(coarse_solution[k] - constraint_values[k]);
      for (std::size_t b = 0; b < n; ++b)
        correction[b] += weight * basis[k * n + b];
    }
    for (std::size_t b = 0; b < n; ++b)
      boundary[b] += correction[b];
  }

  Lookahead arrays() const override
  {
    Lookahead list;
    list.add(places);
    list.add(inverse_g.values);
    factor.list_arrays(list);
    return list;
  }
  void remove_primal_part(double *boundary) const override
  {
    for (int k = 0; k < constraints.n_rows(); ++k) { // they are orthogonal to each other
      double value = 0, square = 0;
      constraints.for_each_in_row(k, [&](int b, double weight) {
        value += weight * boundary[b];
        square += weight * weight;
      });
      constraints.for_each_in_row(
          k, [&, share = value / square](int b, double weight) { boundary[b] -= share * weight; });
    }
  }

  std::size_t basis_bytes() const override { return basis.size() * sizeof(Real); }

private:
  PackedFactor<Real> factor;
  std::vector<int> places; ///< of the boundary in the factor
  SparseMatrix constraints;
  DenseMatrix inverse_g;
  std::vector<Real> basis; ///< Φ on the boundary
  mutable Vector constraint_values;
};

template <class Base, template <class> class Solver, class... Arguments>
std::unique_ptr<Base> in_precision(Precision precision, const Arguments &...arguments)
{
  if (precision == Precision::single)
    return std::make_unique<Solver<float>>(arguments...);
  return std::make_unique<Solver<double>>(arguments...);
}

DenseMatrix dense_transpose(const SparseMatrix &matrix)
{
  DenseMatrix dense(matrix.n_columns, matrix.n_rows());
  for (int i = 0; i < matrix.n_rows(); ++i)
    matrix.for_each_in_row(i, [&](int j, double value) { dense(j, i) = value; });
  return dense;
}

std::vector<int> members_of(const InterfaceClass &group, const LocalInterface &local)
{
  return {local.boundary.begin() + group.begin, local.boundary.begin() + group.begin + group.size};
}

} // namespace

LocalFactorizer::LocalFactorizer(SparseMatrix matrix, const LocalInterface &local, CholeskyCache &cache,
                                 Precision precision)
    : matrix(std::move(matrix)), local(local), cache(cache), precision(precision)
{
}

std::unique_ptr<DirichletSolver>
LocalFactorizer::dirichlet_solver(bool constant_kernel, std::vector<DenseMatrix> *schur_minors) const
{
  SparseMatrix interior = matrix.submatrix(local.interior, local.interior);
  if (constant_kernel && local.boundary.empty() && !local.interior.empty())
    interior.at(0, 0) *= 2; // the only substructure: a spring picks one of the solutions
  const SparseCholesky cholesky(interior, cache);

  for (int c = 0; schur_minors != nullptr && c < size_of(local.classes); ++c) {
    const std::vector<int> members = members_of(local.classes[c], local);
    DenseMatrix minor = dense_transpose(matrix.submatrix(members, members));
    add_scaled(minor.values, -1,
               cholesky.inverse_form(dense_transpose(matrix.submatrix(members, local.interior))).values);
    schur_minors->push_back(std::move(minor));
  }
  return in_precision<DirichletSolver, PackedDirichletSolver>(precision, matrix, local, cholesky);
}

std::pair<SparseMatrix, Vector> LocalFactorizer::with_vertex_springs() const
{
  SparseMatrix sprung = matrix;
  Vector springs;
  for (const InterfaceClass &group : local.classes)
    if (group.kind == InterfaceClass::Kind::vertex) {
      double &diagonal = sprung.at(local.boundary[group.begin], local.boundary[group.begin]);
      springs.push_back(diagonal);
      diagonal *= 2;
    }
  return {std::move(sprung), std::move(springs)};
}

std::unique_ptr<NeumannSolver> LocalFactorizer::neumann_solver(const Constraints &constraints,
                                                               DenseMatrix &coarse_matrix) const
{
  const auto [sprung, springs] =
      local.boundary.empty() ? std::pair<SparseMatrix, Vector>() : with_vertex_springs();
  const SparseCholesky cholesky(sprung, cache);
  const SparseMatrix &rows = constraints.rows;
  const int n_constraints = rows.n_rows(), n_boundary = size_of(local.boundary);

  DenseMatrix responses(sprung.n_rows(), n_constraints), on_boundary(n_boundary, n_constraints);
  for (int k = 0; k < n_constraints; ++k)
    rows.for_each_in_row(k, [&](int b, double value) { responses(local.boundary[b], k) = value; });
  responses = cholesky.solve(std::move(responses));
  DenseMatrix g(n_constraints, n_constraints);
  for (int k = 0; k < n_constraints; ++k) {
    for (int b = 0; b < n_boundary; ++b)
      on_boundary(b, k) = responses(local.boundary[b], k);
    rows.multiply(on_boundary.column(k), g.column(k));
  }

  const DenseMatrix inverse_g = inverse_spd(std::move(g));
  coarse_matrix = inverse_g;
  for (int k = 0; k < size_of(springs); ++k)
    coarse_matrix(k, k) -= springs[k];
  return in_precision<NeumannSolver, PackedNeumannSolver>(precision, local, cholesky, rows, inverse_g,
                                                          on_boundary * inverse_g);
}

std::vector<DenseMatrix> LocalFactorizer::inverse_minors() const
{
  std::vector<DenseMatrix> minors;
  if (local.boundary.empty())
    return minors;
  const SparseCholesky cholesky(with_vertex_springs().first, cache);
  for (const InterfaceClass &group : local.classes) {
    DenseMatrix unit_loads(matrix.n_rows(), group.size);
    for (int k = 0; k < group.size; ++k)
      unit_loads(local.boundary[group.begin + k], k) = 1;
    minors.push_back(cholesky.inverse_form(std::move(unit_loads)));
  }
  return minors;
}

} // namespace dualbeat

// The tuned kernels against plain ones, on seeded random matrices.

#include <testing.h>

#include <dualbeat/algebra/sparse_cholesky.h>

using namespace dualbeat;
using namespace testing;

namespace {

/// A weighted graph Laplacian plus the identity, from bands and scattered links.
SparseMatrix random_matrix(int n, std::mt19937 &generator)
{
  std::vector<MatrixEntry> entries;
  const auto link = [&](int i, int j) {
    const double weight = std::uniform_real_distribution<>(0.1, 2)(generator);
    entries.insert(entries.end(), {{i, i, weight}, {j, j, weight}, {i, j, -weight}, {j, i, -weight}});
  };
  const int band = 2 + int(generator() % 20), scattered = int(generator() % 3) * n / 2;
  for (int i = 0; i < n; ++i) {
    entries.push_back({i, i, 1});
    for (const int offset : {1, band})
      if (i + offset < n && generator() % 10 != 0)
        link(i, i + offset);
  }
  for (int k = 0; k < scattered; ++k)
    link(int(generator() % n), int(generator() % n));
  return SparseMatrix::from_entries(n, n, entries);
}

template <class Real>
double packed_solve_error(const SparseMatrix &matrix, const Vector &solution)
{
  CholeskyCache cache;
  const PackedFactor<Real> factor = SparseCholesky(matrix, cache).pack<Real>();
  Vector load(solution.size());
  matrix.multiply(solution.data(), load.data());
  load = pick(load, factor.permutation());
  std::vector<Real> x(load.begin(), load.end());
  factor.solve_permuted(x.data());
  return largest_difference({x.begin(), x.end()}, pick(solution, factor.permutation()));
}

/// Some lanes, each with its own multiple of the matrix and its own diagonal. The rest must solve to zero.
double batched_solve_error(const SparseMatrix &matrix, std::mt19937 &generator)
{
  const int n = matrix.n_rows(), n_members = 1 + int(generator() % BatchedFactor::lanes);
  CholeskyCache cache;
  CholeskyBatch batch;
  std::vector<Vector> solutions(BatchedFactor::lanes, Vector(n));
  std::vector<BatchedFactor::Value> x(n);
  for (int lane = 0; lane < n_members; ++lane) {
    SparseMatrix member = matrix;
    for (int i = 0; i < n; ++i)
      member.at(i, i) += lane;
    add_scaled(member.values, std::pow(10, std::uniform_real_distribution<>(-6, 6)(generator)),
               member.values);
    const std::vector<int> &order = batch.emplace_back(member, cache).pattern()->permutation;
    const Vector solution = random_vector(n, generator);
    Vector load(n);
    member.multiply(solution.data(), load.data());
    solutions[lane] = pick(solution, order);
    for (int i = 0; i < n; ++i)
      x[i][lane] = static_cast<float>(load[order[i]]);
  }
  pack_batch<BatchedFactor>(batch).solve_permuted(x.data());
  Vector errors;
  for (int lane = 0; lane < BatchedFactor::lanes; ++lane)
    for (int i = 0; i < n; ++i)
      errors.push_back(x[i][lane] - solutions[lane][i]);
  return largest_magnitude(errors);
}

/// The last rank of three owns nothing.
template <class Real, class T>
double sliced_product_error(MPI_Comm comm, const SparseMatrix &matrix, const Vector &x)
{
  const int n = matrix.n_rows();
  std::vector<int> owned;
  for (int i = 0; i < n; ++i)
    if (i * 3 / n % std::min(2, n_ranks(comm)) == rank_of(comm))
      owned.push_back(i);
  const auto overlap = std::make_shared<Overlap>(make_map(comm, owned), index_range(n));
  std::vector<int> columns(n);
  for (int j = 0; j < n; ++j)
    columns[j] = overlap->id_of(j);

  const Vector own_x = pick(x, owned);
  std::vector<T> input(own_x.begin(), own_x.end()), output(owned.size());
  SlicedMatrix<Real>(DistributedRows{overlap, matrix.submatrix(owned, columns)})
      .multiply(input.data(), output.data());
  Vector expected(n);
  matrix.multiply(x.data(), expected.data());
  return largest_difference({output.begin(), output.end()}, pick(expected, owned));
}

} // namespace

void run_test(MPI_Comm comm)
{
  std::mt19937 generator(1);
  Vector errors[6];
  for (const int n : {1, 2, 7, 15, 16, 17, 33, 100, 257, 640, 1000}) {
    const SparseMatrix matrix = random_matrix(n, generator);
    const Vector x = random_vector(n, generator);
    errors[0].push_back(packed_solve_error<double>(matrix, x));
    errors[1].push_back(packed_solve_error<float>(matrix, x));
    errors[2].push_back(sliced_product_error<double, double>(comm, matrix, x));
    errors[3].push_back(sliced_product_error<float, double>(comm, matrix, x));
    errors[4].push_back(sliced_product_error<float, float>(comm, matrix, x));
    errors[5].push_back(batched_solve_error(matrix, generator));
  }
  check_small("packed factor, double", largest_magnitude(errors[0]), 1e-13);
  check_small("packed factor, single", largest_magnitude(errors[1]), 1e-5);
  check_small("batched factor", largest_magnitude(errors[5]), 3e-4);
  check_small("sliced product, double", largest_magnitude(errors[2]), 1e-13);
  check_small("sliced product, rounded matrix", largest_magnitude(errors[3]), 1e-5);
  check_small("sliced product, single", largest_magnitude(errors[4]), 1e-5);

  const SparseMatrix nearly_diagonal =
      SparseMatrix::from_entries(2, 2, {{0, 0, 1}, {0, 1, -1e-37}, {1, 0, -1e-37}, {1, 1, 1}});
  check_small("batched factor, nearly diagonal", batched_solve_error(nearly_diagonal, generator), 1e-6);

  bool refused = false;
  try {
    CholeskyCache cache;
    const SparseCholesky indefinite(
        SparseMatrix::from_entries(2, 2, {{0, 0, 1}, {0, 1, 2}, {1, 0, 2}, {1, 1, 1}}), cache);
  } catch (const Error &) {
    refused = true;
  }
  check("an indefinite matrix is refused", refused);
}

#include <dualbeat/dual_primal/direct_solver.h>

#include <dualbeat/algebra/sparse_cholesky.h>

namespace dualbeat {
namespace {

template <class Real>
class GatheredSolver final : public DirectSolver {
public:
  GatheredSolver(MPI_Comm comm, int size) : comm(comm), size(size) {}

  void factorize(const std::vector<MatrixEntry> &entries) override
  {
    std::vector<MatrixEntry> all = gather_on_root(comm, entries);
    on_root(comm, [&] {
      for (std::size_t k = 0, n = all.size(); k < n; ++k)
        if (all[k].row != all[k].column)
          all.push_back({all[k].column, all[k].row, all[k].value});
      factor = SparseCholesky(SparseMatrix::from_entries(size, size, all), cache).pack<Real>();
      work.resize(size);
    });
  }

  void solve(Vector &x) override
  {
    if (work.empty())
      return;
    const std::vector<int> &permutation = factor.permutation();
    for (int i = 0; i < size; ++i)
      work[i] = static_cast<Real>(x[permutation[i]]);
    factor.solve_permuted(work.data());
    for (int i = 0; i < size; ++i)
      x[permutation[i]] = work[i];
  }

private:
  MPI_Comm comm;
  int size;
  CholeskyCache cache;
  PackedFactor<Real> factor;
  std::vector<Real> work;
};

} // namespace

std::unique_ptr<DirectSolver> make_gathered_solver(MPI_Comm comm, int size, Precision precision)
{
  if (precision == Precision::single)
    return std::make_unique<GatheredSolver<float>>(comm, size);
  return std::make_unique<GatheredSolver<double>>(comm, size);
}

} // namespace dualbeat

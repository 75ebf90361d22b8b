#include <dualbeat/dual_primal/direct_solver.h>

#include <dualbeat/base/signals.h>

#include <dmumps_c.h>

namespace dualbeat {
namespace {

class MumpsSolver final : public DirectSolver {
public:
  MumpsSolver(MPI_Comm comm, int size, int spare_percent)
  {
    mumps.comm_fortran = MPI_Comm_c2f(comm);
    mumps.par = 1; // rank 0 works too
    mumps.sym = 1; // positive definite
    run(Job::initialize);
    control(1) = control(2) = control(3) = control(4) = 0; // silent
    control(14) = spare_percent;
    control(18) = 3; // distributed entries
    mumps.n = size;
  }
  /// Finalizing is collective. A rank that unwinds may do so alone, so it leaves the memory instead.
  ~MumpsSolver() override
  {
    if (std::uncaught_exceptions() == 0)
      run(Job::finalize);
  }
  MumpsSolver(const MumpsSolver &) = delete;
  MumpsSolver &operator=(const MumpsSolver &) = delete;

  void factorize(const std::vector<MatrixEntry> &entries) override
  {
    rows.clear();
    columns.clear();
    values.clear();
    for (const MatrixEntry &entry : entries) {
      rows.push_back(entry.row + 1);
      columns.push_back(entry.column + 1);
      values.push_back(entry.value);
    }
    mumps.nnz_loc = static_cast<MUMPS_INT8>(entries.size());
    mumps.irn_loc = rows.data();
    mumps.jcn_loc = columns.data();
    mumps.a_loc = values.data();
    if (!analysed) {
      const DeferSigterm defer;
      run_checked(Job::analyse);
    }
    analysed = true;
    run(Job::factorize);
    for (int retry = 0; retry < most_retries && lacks_work_space(); ++retry) {
      control(14) = std::max(2 * control(14), 50);
      run(Job::factorize);
    }
    require_success();
  }

  void solve(Vector &x) override
  {
    mumps.rhs = x.data();
    mumps.nrhs = 1;
    mumps.lrhs = mumps.n;
    run_checked(Job::solve);
  }

private:
  static constexpr int most_retries = 6;
  enum class Job { finalize = -2, initialize = -1, analyse = 1, factorize = 2, solve = 3 };

  /// ICNTL as the MUMPS manual numbers it.
  MUMPS_INT &control(int number) { return mumps.icntl[number - 1]; }

  void run(Job job)
  {
    mumps.job = static_cast<int>(job);
    dmumps_c(&mumps);
  }

  /// The errors for which the manual's cure is a larger ICNTL(14).
  bool lacks_work_space() const { return contains(std::array{-8, -9, -14, -15, -17, -20}, mumps.infog[0]); }

  void require_success() const
  {
    if (mumps.infog[0] < 0)
      throw CollectiveError(Fault::run, concat("MUMPS failed on the coarse problem with INFOG(1) = ",
                                               mumps.infog[0], ", INFOG(2) = ", mumps.infog[1]));
  }

  void run_checked(Job job)
  {
    run(job);
    require_success();
  }

  DMUMPS_STRUC_C mumps{};
  std::vector<MUMPS_INT> rows, columns;
  Vector values;
  bool analysed = false;
};

} // namespace

std::unique_ptr<DirectSolver> make_mumps_solver(MPI_Comm comm, int size, int spare_percent)
{
  return std::make_unique<MumpsSolver>(comm, size, spare_percent);
}

} // namespace dualbeat

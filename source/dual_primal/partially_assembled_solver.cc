#include <dualbeat/dual_primal/partially_assembled_solver.h>

#include <dualbeat/base/phase_timer.h>

namespace dualbeat {
namespace {

template <class Solver>
Lookahead after(const std::vector<std::unique_ptr<Solver>> &solvers, int s)
{
  return s + 1 < size_of(solvers) ? solvers[s + 1]->arrays() : Lookahead();
}

} // namespace

PartiallyAssembledSolver::PartiallyAssembledSolver(const SubstructuredProblem &problem,
                                                   const DualPrimalSettings &settings)
    : full_map(problem.map), settings(settings), constant_kernel(problem.constant_kernel), skeleton(problem),
      dirichlet(problem.substructures.size()), neumann(problem.substructures.size()),
      current_scaling(make_rho_scaling(skeleton, problem.substructures)), broken_work(skeleton.broken_size())
{
  refactorize(problem.matrices);
}

void PartiallyAssembledSolver::refactorize(const SubstructureMatrices &matrices)
{
  const PhaseTimer timer(Phase::factorization);
  MPI_Comm comm = skeleton.communicator();
  const std::vector<LocalInterface> &locals = skeleton.substructures();
  const int n = size_of(locals);
  const bool adaptive = settings.adaptive_threshold > 0, deluxe = settings.scaling == ScalingType::deluxe;
  const auto factorizer = [&](int s) {
    return LocalFactorizer(matrices(s), locals[s], cache, settings.precision);
  };

  ClassMatrices schur_minors(n), inverse_minors(n), extra_constraints(n);
  collectively(comm, [&] {
    for (int s = 0; s < n; ++s) {
      const LocalFactorizer local = factorizer(s);
      dirichlet[s] = local.dirichlet_solver(constant_kernel, deluxe || adaptive ? &schur_minors[s] : nullptr);
      if (adaptive)
        inverse_minors[s] = local.inverse_minors();
    }
  });
  if (adaptive)
    extra_constraints =
        adaptive_constraints(skeleton, schur_minors, inverse_minors, settings.adaptive_threshold);
  if (deluxe)
    current_scaling = make_deluxe_scaling(skeleton, std::move(schur_minors));

  std::vector<Constraints> constraints(n);
  std::vector<DenseMatrix> coarse_matrices(n);
  coarse_offsets.assign(1, 0);
  collectively(comm, [&] {
    for (int s = 0; s < n; ++s) {
      constraints[s] = make_constraints(locals[s], settings, extra_constraints[s]);
      neumann[s] = factorizer(s).neumann_solver(constraints[s], coarse_matrices[s]);
      coarse_offsets.push_back(coarse_offsets.back() + size_of(constraints[s].names));
    }
  });
  if (!coarse || adaptive)
    coarse = std::make_unique<CoarseProblem>(comm, constraints, constant_kernel, settings);
  coarse->factorize(coarse_matrices);
  coarse_work.resize(coarse_offsets.back());
}

std::size_t PartiallyAssembledSolver::bytes_per_application() const
{
  std::size_t bytes = 0;
  for (int s = 0; s < size_of(dirichlet); ++s)
    bytes += 2 * dirichlet[s]->arrays().bytes() + neumann[s]->arrays().bytes() + neumann[s]->basis_bytes();
  return bytes;
}

void PartiallyAssembledSolver::condense(const double *load, Vector &assembled) const
{
  const PhaseTimer timer(Phase::local_solves);
  for (int s = 0; s < size_of(dirichlet); ++s)
    dirichlet[s]->condense(load, broken_work.data() + skeleton.substructures()[s].offset,
                           after(dirichlet, s));
  const std::vector<int> &places = skeleton.places();
  assembled.resize(places.size());
  skeleton.assemble(broken_work.data(), assembled.data());
  for (int k = 0; k < size_of(places); ++k)
    assembled[k] += load[places[k]];
}

void PartiallyAssembledSolver::extend(const double *load, const Vector &assembled, double *solution) const
{
  const PhaseTimer timer(Phase::local_solves);
  skeleton.distribute(assembled.data(), broken_work.data());
  for (int s = 0; s < size_of(dirichlet); ++s)
    dirichlet[s]->extend(load, broken_work.data() + skeleton.substructures()[s].offset, solution,
                         after(dirichlet, s));
  const std::vector<int> &places = skeleton.places();
  for (int k = 0; k < size_of(places); ++k)
    solution[places[k]] = assembled[k];
}

void PartiallyAssembledSolver::multiply_schur(const Vector &x, Vector &y) const
{
  const PhaseTimer timer(Phase::local_solves);
  y.resize(x.size());
  for (int s = 0; s < size_of(dirichlet); ++s) {
    const int offset = skeleton.substructures()[s].offset;
    dirichlet[s]->multiply_schur(x.data() + offset, y.data() + offset, after(dirichlet, s));
  }
}

void PartiallyAssembledSolver::remove_primal_part(Vector &broken) const
{
  for (int s = 0; s < size_of(neumann); ++s)
    neumann[s]->remove_primal_part(broken.data() + skeleton.substructures()[s].offset);
}

void PartiallyAssembledSolver::solve(Vector &broken) const
{
  const PhaseTimer timer(Phase::local_solves);
  const std::vector<LocalInterface> &locals = skeleton.substructures();
  for (int s = 0; s < size_of(neumann); ++s)
    neumann[s]->begin(broken.data() + locals[s].offset, coarse_work.data() + coarse_offsets[s],
                      after(neumann, s));
  coarse->solve(coarse_work);
  for (int s = 0; s < size_of(neumann); ++s)
    neumann[s]->finish(broken.data() + locals[s].offset, coarse_work.data() + coarse_offsets[s]);
}

} // namespace dualbeat

// Seeded random decompositions of a weighted grid graph: ragged and disconnected substructures, dealt to the
// ranks at random, with no corners given. Every variant must return the solution that made the load.

#include <testing.h>

#include <dualbeat/dual_primal/bddc.h>
#include <dualbeat/dual_primal/feti_dp.h>

using namespace dualbeat;
using namespace testing;

namespace {

constexpr int side = 8, n_nodes = side * side * side;

Vec3 position(int node)
{
  const int x = node % side, y = node / side % side, z = node / side / side;
  return {double(x), double(y), double(z)};
}

struct RandomSystem {
  RandomSystem(MPI_Comm comm, int n_parts, std::mt19937 &generator)
      : solution(random_vector(n_nodes, generator)), load(n_nodes)
  {
    // Each substructure has the links nearest to any of its three seeds.
    std::vector<Vec3> seeds(3 * static_cast<std::size_t>(n_parts));
    for (Vec3 &seed : seeds)
      seed = position(int(generator() % n_nodes)) + Vec3(0.13, 0.29, 0.07);
    std::vector<std::vector<MatrixEntry>> entries(n_parts);
    for (int i = 0; i < n_nodes; ++i)
      for (int d = 0, stride = 1; d < 3; ++d, stride *= side) {
        if (position(i)[d] == side - 1)
          continue;
        const int j = i + stride;
        const auto nearer = [&](const Vec3 &a, const Vec3 &b) {
          return norm(a - position(i)) < norm(b - position(i));
        };
        const double weight = std::pow(10, std::uniform_real_distribution<>(-1.5, 1.5)(generator));
        std::vector<MatrixEntry> &part =
            entries[(std::min_element(seeds.begin(), seeds.end(), nearer) - seeds.begin()) % n_parts];
        part.insert(part.end(), {{i, i, weight}, {j, j, weight}, {i, j, -weight}, {j, i, -weight}});
        load[i] += weight * (solution[i] - solution[j]);
        load[j] += weight * (solution[j] - solution[i]);
      }

    // In ascending order, since the first sharer of a class splits it: each rank count then has the same
    // classes.
    std::vector<int> owner(n_nodes), ranks(n_parts);
    for (int &rank : ranks)
      rank = int(generator() % 6) % n_ranks(comm);
    std::sort(ranks.begin(), ranks.end());
    for (int p = 0; p < n_parts; ++p) {
      const std::vector<MatrixEntry> &part = entries[p];
      const int rank = ranks[p];
      Substructure local;
      for (const MatrixEntry &entry : part)
        owner[local.dofs.emplace_back(entry.row)] = rank;
      sort_unique(local.dofs);
      std::transform(local.dofs.begin(), local.dofs.end(), std::back_inserter(local.coordinates), position);
      if (rank == rank_of(comm)) {
        matrices.push_back(
            SparseMatrix::from_entries(n_nodes, n_nodes, part).submatrix(local.dofs, local.dofs));
        substructures.push_back(local);
      }
    }
    for (int i = 0; i < n_nodes; ++i)
      if (owner[i] == rank_of(comm))
        owned.push_back(i);
    solution = pick(solution, owned);
    load = pick(load, owned);
  }

  Vector solution, load;
  std::vector<int> owned;
  std::vector<Substructure> substructures;
  std::vector<SparseMatrix> matrices;
};

} // namespace

void run_test(MPI_Comm comm)
{
  const std::map<std::string, DualPrimalSettings> variants{
      {"vertices, rho", {false, false, ScalingType::rho}},
      {"all, deluxe", {true, true, ScalingType::deluxe}},
      {"edges, mumps", {true, false, ScalingType::deluxe, 0, CoarseSolverType::mumps}},
      {"adaptive", {false, false, ScalingType::deluxe, 2}}};
  std::map<std::string, double> worst_condition;
  for (const auto &[name, settings] : variants) {
    std::mt19937 generator(3);
    Vector errors, smallest, largest;
    for (const int n_parts : {1, 2, 3, 5, 9, 20}) {
      RandomSystem system(comm, n_parts, generator);
      const SubstructuredProblem problem{make_map(comm, system.owned), system.substructures,
                                         [&](int s) { return system.matrices[s]; }, true};
      remove_mean(problem.map, system.solution.data());
      PartiallyAssembledSolver core(problem, settings);
      core.refactorize(problem.matrices);
      const KrylovSettings krylov{KrylovMethod::cg, true, 1e-11};
      for (const bool dual : {false, true}) {
        Vector x(system.load.size());
        const KrylovResult result = dual ? FetiDp(core).solve(system.load.data(), x.data(), krylov)
                                         : Bddc(core).solve(system.load.data(), x.data(), krylov);
        remove_mean(problem.map, x.data());
        errors.push_back(result.converged() ? largest_difference(x, system.solution) : HUGE_VAL);
        smallest.push_back(result.iterations > 0 ? std::max(0.0, 1 - result.smallest_eigenvalue) : 0);
        largest.push_back(result.largest_eigenvalue);
      }
    }
    check_small(name + ", solution", largest_magnitude(errors), 1e-7);
    check_small(name + ", no eigenvalue below 1", largest_magnitude(smallest), 1e-6);
    worst_condition[name] = largest_magnitude(largest);
  }
  check_between("adaptive constraints beat all fixed ones",
                worst_condition["adaptive"] / worst_condition["all, deluxe"], 0, 0.5);
}

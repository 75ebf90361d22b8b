// Solves -Δu = f on the unit square, with no flux through its boundary, by DualBeat's BDDC and FETI-DP.
// The elements are bilinear with nodal quadrature, and the exact solution is cos(πx) cos(πy).

#include <dualbeat/dual_primal/bddc.h>
#include <dualbeat/dual_primal/feti_dp.h>

#include <cstdio>

using namespace dualbeat;

namespace {

constexpr int boxes = 4, cells_per_box = 16; // along each side
constexpr int n = boxes * cells_per_box, side = cells_per_box + 1;
constexpr double h = 1.0 / n;

Vec3 position(int id)
{
  const int column = id % (n + 1), row = id / (n + 1);
  return {h * column, h * row, 0};
}

double exact(int id)
{
  return std::cos(pi * position(id)[0]) * std::cos(pi * position(id)[1]);
}

double area_around(int id)
{
  const auto width = [](int i) { return i % n == 0 ? h / 2 : h; };
  return width(id % (n + 1)) * width(id / (n + 1));
}

/// The same for all substructures: each cell ties the ends of its four edges with the weight 1/2.
SparseMatrix substructure_matrix(int /*substructure*/)
{
  std::vector<MatrixEntry> entries;
  for (int j = 0; j < cells_per_box; ++j)
    for (int i = 0; i < cells_per_box; ++i) {
      const int first = i + side * j, corners[] = {first, first + 1, first + side + 1, first + side};
      for (int edge = 0; edge < 4; ++edge) {
        const int a = corners[edge], b = corners[(edge + 1) % 4];
        entries.insert(entries.end(), {{a, a, 0.5}, {b, b, 0.5}, {a, b, -0.5}, {b, a, -0.5}});
      }
    }
  return SparseMatrix::from_entries(side * side, side * side, entries);
}

SubstructuredProblem make_problem(MPI_Comm comm)
{
  std::vector<Substructure> substructures;
  std::vector<int> owned;
  for (int box = rank_of(comm); box < boxes * boxes; box += n_ranks(comm)) {
    Substructure &substructure = substructures.emplace_back();
    for (int k = 0; k < side * side; ++k) {
      const int i = box % boxes * cells_per_box + k % side, j = box / boxes * cells_per_box + k / side;
      const int id = i + (n + 1) * j;
      substructure.dofs.push_back(id);
      substructure.coordinates.push_back(position(id));
      if ((k % side > 0 || i == 0) && (k / side > 0 || j == 0))
        owned.push_back(id);
    }
  }
  return {make_map(comm, owned), substructures, substructure_matrix, /*constant_kernel=*/true};
}

bool solve(MPI_Comm comm)
{
  const SubstructuredProblem problem = make_problem(comm);
  const int n_owned = problem.map.NumMyElements();
  Vector load(n_owned), solution(n_owned);
  for (int i = 0; i < n_owned; ++i)
    load[i] = 2 * pi * pi * exact(problem.map.GID(i)) * area_around(problem.map.GID(i));

  DualPrimalSettings settings;
  settings.faces = true; // in two dimensions, what two substructures share
  const PartiallyAssembledSolver core(problem, settings);

  const auto report = [&](const char *name, const KrylovResult &result) {
    remove_mean(problem.map, solution.data());
    double error = 0;
    for (int i = 0; i < n_owned; ++i)
      error = std::max(error, std::abs(solution[i] - exact(problem.map.GID(i))));
    error = global_max(comm, error);
    if (rank_of(comm) == 0)
      std::printf("%s: %d iterations, condition number %.2f, error %.3e\n", name, result.iterations,
                  result.condition_number(), error);
    return result.converged();
  };
  return report("BDDC", Bddc(core).solve(load.data(), solution.data(), KrylovSettings())) &&
         report("FETI-DP", FetiDp(core).solve(load.data(), solution.data(), KrylovSettings()));
}

} // namespace

int main(int argc, char **argv)
{
  MPI_Init(&argc, &argv);
  const bool converged = solve(MPI_COMM_WORLD);
  MPI_Finalize();
  return converged ? 0 : 1;
}

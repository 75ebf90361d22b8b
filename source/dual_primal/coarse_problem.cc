#include <dualbeat/dual_primal/coarse_problem.h>

#include <dualbeat/base/phase_timer.h>

#include <climits>

namespace dualbeat {

CoarseProblem::CoarseProblem(MPI_Comm comm, const std::vector<Constraints> &constraints, bool constant_kernel,
                             const DualPrimalSettings &settings)
    : comm(comm)
{
  std::vector<int> names;
  for (const Constraints &local : constraints)
    names.insert(names.end(), local.names.begin(), local.names.end());
  sort_unique(names);
  // Equal counts let MPI gather along a tree; with unequal ones, rank 0 would hear from every rank.
  rank_values.resize(static_cast<std::size_t>(global_max(comm, size_of(names))));
  for (const Constraints &local : constraints)
    for (int k = 0; k < size_of(local.names); ++k) {
      double &of_constant = rank_values[rank_places.emplace_back(position_in(names, local.names[k]))];
      of_constant = 0;
      local.rows.for_each_in_row(k, [&](int, double weight) { of_constant += weight; });
    }

  constexpr int padding = INT_MAX;
  names.resize(rank_values.size(), padding);
  gathered_numbers = gather_on_root(comm, names);
  std::vector<int> all_names = gathered_numbers;
  sort_unique(all_names);
  for (int &number : gathered_numbers)
    number = position_in(all_names, number);
  global_size = position_in(all_names, padding);
  broadcast(comm, global_size);
  rank_numbers.resize(names.size());
  MPI_Scatter(gathered_numbers.data(), size_of(names), MPI_INT, rank_numbers.data(), size_of(names), MPI_INT,
              0, comm);

  gathered_values = gather_on_root(comm, rank_values);
  coarse_values.resize(all_names.size());
  if (constant_kernel && !all_names.empty()) {
    Vector kernel(all_names.size());
    for (int k = 0; k < size_of(gathered_numbers); ++k)
      kernel[gathered_numbers[k]] = gathered_values[k];
    unit_kernel.resize(all_names.size());
    add_scaled(unit_kernel, 1 / std::sqrt(local_dot(kernel.data(), kernel.data(), global_size)), kernel);
  }
  if (constant_kernel) { // The first constraint of a substructure is a vertex.
    double first_vertex = global_size;
    int place = 0;
    for (const Constraints &local : constraints) {
      if (!local.names.empty())
        first_vertex = std::min<double>(first_vertex, rank_numbers[rank_places[place]]);
      place += size_of(local.names);
    }
    pinned = static_cast<int>(global_min(comm, first_vertex));
  }

  const bool large = global_size > largest_gathered_size && n_ranks(comm) > 1;
  const bool use_mumps = settings.coarse_solver == CoarseSolverType::mumps ||
                         (settings.coarse_solver == CoarseSolverType::automatic && large);
  solver = use_mumps && global_size > 0 ? make_mumps_solver(comm, global_size)
                                        : make_gathered_solver(comm, global_size, settings.precision);
}

void CoarseProblem::factorize(const std::vector<DenseMatrix> &matrices)
{
  std::vector<MatrixEntry> entries;
  const int *places = rank_places.data();
  for (const DenseMatrix &matrix : matrices) {
    for (int j = 0; j < matrix.rows; ++j)
      for (int i = 0; i < matrix.rows; ++i) {
        const int row = rank_numbers[places[i]], column = rank_numbers[places[j]];
        // Shifting one diagonal entry removes the kernel, and changes no solution for a balanced load.
        // A lone unknown is all kernel, so its diagonal gives no scale.
        const double shift = row != pinned || column != pinned ? 0 : global_size > 1 ? matrix(i, j) : 1;
        if (row >= column)
          entries.push_back({row, column, matrix(i, j) + shift});
      }
    places += matrix.rows;
  }
  solver->factorize(entries);
}

void CoarseProblem::remove_kernel_component()
{
  if (!unit_kernel.empty())
    add_scaled(coarse_values, -local_dot(unit_kernel.data(), coarse_values.data(), global_size), unit_kernel);
}

void CoarseProblem::solve(Vector &values)
{
  const PhaseTimer timer(Phase::coarse_solve);
  std::fill(rank_values.begin(), rank_values.end(), 0);
  for (int k = 0; k < size_of(rank_places); ++k)
    rank_values[rank_places[k]] += values[k];
  const int count = size_of(rank_values);
  MPI_Gather(rank_values.data(), count, MPI_DOUBLE, gathered_values.data(), count, MPI_DOUBLE, 0, comm);
  std::fill(coarse_values.begin(), coarse_values.end(), 0);
  for (int k = 0; k < size_of(gathered_numbers); ++k)
    coarse_values[gathered_numbers[k]] += gathered_values[k];

  remove_kernel_component();
  solver->solve(coarse_values);
  remove_kernel_component();

  for (int k = 0; k < size_of(gathered_numbers); ++k)
    gathered_values[k] = coarse_values[gathered_numbers[k]];
  MPI_Scatter(gathered_values.data(), count, MPI_DOUBLE, rank_values.data(), count, MPI_DOUBLE, 0, comm);
  for (int k = 0; k < size_of(rank_places); ++k)
    values[k] = rank_values[rank_places[k]];
}

} // namespace dualbeat

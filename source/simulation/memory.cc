#include <dualbeat/simulation/memory.h>

#include <sys/resource.h>

#include <fstream>

namespace dualbeat {
namespace {

constexpr double megabyte = 1 << 20, libraries = 155 * megabyte;

/// The number after `key` in a file of the kernel, or the file's first word.
std::optional<double> kernel_value(const Path &file, const std::string &key = "")
{
  std::ifstream in(file);
  std::string word;
  while (!key.empty() && in >> word && word != key) {
  }
  return in >> word ? to_number(word) : std::nullopt;
}

/// Batch systems and containers set their limits on the process's control group or on one above it.
double control_group_limit()
{
  double limit = HUGE_VAL;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> parts = split(line, ':');
    if (parts.size() != 3 || (!parts[1].empty() && parts[1] != "memory"))
      continue;
    for (Path group = Path(parts[2]).relative_path();; group = group.parent_path()) {
      const Path file = Path("/sys/fs/cgroup") / parts[1] / group /
                        (parts[1].empty() ? "memory.max" : "memory.limit_in_bytes");
      limit = std::min(limit, kernel_value(file).value_or(HUGE_VAL) / megabyte);
      if (group.empty())
        break;
    }
  }
  return limit;
}

/// Of a Cholesky factor after nested dissection of a compact mesh, with one unknown per node.
double factor_entries(double nodes, int dimension)
{
  const double fill[] = {3 * nodes, 4 * std::pow(nodes, 1.2), 3.2 * std::pow(nodes, 1.46)};
  return std::min(nodes * nodes / 2, fill[dimension - 1]);
}

/// In nodes.
double side_of_part(const MeshSize &size)
{
  return std::pow(size.nodes / size.parts, 1.0 / size.dimension);
}

double dual_primal_bytes(const SolverParameters &solver, int fields, const MeshSize &size)
{
  const double side = side_of_part(size), real = solver.is_fast() ? 4 : 8;
  const double all = std::pow(side + 1, size.dimension),
               interior = std::pow(std::max(side - 0.5, 0.0), size.dimension), boundary = all - interior;
  const double constraints = (std::pow(3, size.dimension) - 1) * (size.held_whole ? 1.92 : 1),
               square = fields * fields;
  double per_part = real * square *
                        (factor_entries(all, size.dimension) + factor_entries(interior, size.dimension) +
                         boundary * constraints) +
                    400 * fields * boundary;
  if (solver.dual_primal.scaling == ScalingType::deluxe)
    per_part += (solver.dual_primal.adaptive_threshold > 0 ? 20 : 10) * square * boundary * boundary / 8;
  return size.parts * (per_part + 60 * square * constraints * constraints) +
         16 * square * factor_entries(all, size.dimension) +
         150 * square * factor_entries(size.parts, size.dimension) * (size.held_whole ? 5 : 1);
}

/// Each level of a constant has tables for each length of step, typically in two regions.
double tables_of_fields(const Parameters &parameters)
{
  const TissueParameters &tissue = parameters.tissue;
  double levels = 1;
  for (const FieldParameters &field : tissue.fields)
    levels *= field.scales(0) || field.scales(1) ? 1 : field.levels;
  const double per_membrane = (parameters.time.is_adaptive() ? 4 : 1) * megabyte;
  return tissue.uses_tables && levels > 1 ? std::min(1024.0, 2 * levels) * per_membrane : 0;
}

} // namespace

// The coefficients are fitted to measured runs; docs/limits.md says how well.
double estimate_memory(const Parameters &parameters, const MeshSize &size, int ranks)
{
  const SolverParameters &solver = parameters.solver;
  const int fields = parameters.tissue.n_fields();
  int n_states = 0;
  for (const IonicModelInfo *model : parameters.tissue.models_in_use())
    n_states += size_of(model->states);
  const double overlap = std::pow(1 + 1 / side_of_part(size), size.dimension);
  double per_node = 550 + 32 * n_states + fields * (430 + 260 * overlap);
  if (parameters.discretization
          .corrects_fronts()) // all of a cell's corners are coupled, and A_E is kept twice
    per_node += fields == 2 ? 850 + 500 * overlap : 250;
  if (solver.krylov.method == KrylovMethod::gmres)
    per_node += 8 * fields * solver.krylov.restart;
  double bytes = ranks * libraries + size.cells * (size.held_whole ? 150 : 60);

  const bool split = solver.is_fast() && solver.fields != SolverParameters::Fields::coupled;
  const int method_fields = split ? fields - 1 : fields;
  if (!solver.is_dual_primal())
    per_node += method_fields * (solver.method == SolverParameters::Method::ml ? 1000 : 1800);
  else if (method_fields > 0)
    bytes += dual_primal_bytes(solver, method_fields, size);
  if (parameters.solves_for_u_e_apart()) // in full precision
    bytes += 2 * dual_primal_bytes(solver, 1, size) + 500 * overlap * size.nodes;
  bytes += ranks * tables_of_fields(parameters);
  return (bytes + per_node * size.nodes) / megabyte;
}

double machine_memory(double estimate, const MeshSize &size, int ranks, int own_ranks, bool has_rank_zero)
{
  const double share = estimate * own_ranks / ranks;
  if (!has_rank_zero || !size.held_whole)
    return share;
  // Rank 0 reads, cuts and deals out the whole mesh, and frees it before the matrices are made.
  const double whole_mesh = 220 * size.cells + 160 * size.nodes;
  return std::max(share, (own_ranks * libraries + whole_mesh) / megabyte);
}

void require_memory(MPI_Comm comm, const Parameters &parameters, const MeshSize &size, double estimate)
{
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const double share = machine_memory(estimate, size, n_ranks(comm), n_ranks(machine),
                                      on_any_rank(machine, rank_of(comm) == 0));
  const double used = global_sum(machine, peak_memory());
  MPI_Comm_free(&machine);
  const double available =
      parameters.memory_limit > 0
          ? parameters.memory_limit
          : std::min(control_group_limit(),
                     used + kernel_value("/proc/meminfo", "MemAvailable:").value_or(HUGE_VAL) / 1024);
  collectively(comm, [&] {
    if (share > available)
      throw parameters.resources_origin.error(
          "Memory limit", "this run needs an estimated ", to_text(std::round(std::max(estimate, share))),
          " MB of memory, ", to_text(std::round(share)), " MB of it on this machine, which has ",
          to_text(std::round(available)),
          " MB. Use fewer Geometry/Cells, smaller substructures or more machines, or set this entry to try "
          "anyway.");
  });
}

double peak_memory()
{
  // getrusage also counts the image that exec replaced, such as a large Python parent.
  if (const std::optional<double> kilobytes = kernel_value("/proc/self/status", "VmHWM:"))
    return *kilobytes / 1024;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

} // namespace dualbeat

#include <dualbeat/simulation/memory.h>

#include <dualbeat/algebra/dense_matrix.h>

#include <sys/resource.h>

#include <fstream>
#include <set>

namespace dualbeat {
namespace {

constexpr double megabyte = 1 << 20, libraries = 155 * megabyte;
/// A region declares the entries of every ionic model, on each rank.
constexpr double region_entries = 0.5 * megabyte;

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
    const std::vector<std::string> words = split(line, ':');
    if (words.size() != 3 || (!words[1].empty() && words[1] != "memory"))
      continue;
    for (Path group = Path(words[2]).relative_path();; group = group.parent_path()) {
      const Path file = Path("/sys/fs/cgroup") / words[1] / group /
                        (words[1].empty() ? "memory.max" : "memory.limit_in_bytes");
      limit = std::min(limit, kernel_value(file).value_or(HUGE_VAL) / megabyte);
      if (group.empty())
        break;
    }
  }
  return limit;
}

/// What `ulimit -v` and `ulimit -d` let this process add, in MB. They count much that is not resident.
double room_in_process()
{
  double room = HUGE_VAL;
  for (const auto &[resource, key] : {std::pair(RLIMIT_AS, "VmSize:"), {RLIMIT_DATA, "VmData:"}})
    if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      room = std::min(room, static_cast<double>(limit.rlim_cur) / megabyte -
                                kernel_value("/proc/self/status", key).value_or(0) / 1024);
  return room;
}

/// OpenBLAS maps its work space on first use, and tries forever if it cannot. So a run that factorizes takes
/// it before all else.
void take_blas_work_space(const Parameters &parameters)
{
  constexpr double work_space = 130; // MB
  const SolverParameters &solver = parameters.solver;
  const bool factorizes = parameters.tissue.is_bidomain() || parameters.solves_for_u_e_apart() ||
                          !solver.is_fast() || solver.fields == SolverParameters::Fields::coupled;
  const double room = room_in_process();
  if (!factorizes || std::isinf(room))
    return;
  if (room >= work_space)
    inverse_spd(DenseMatrix::identity(1));
  else if (parameters.memory_limit == 0)
    throw parameters.resources_origin.error(
        "Memory limit", "the limit on a process (ulimit -v or -d) leaves ", to_text(std::round(room)),
        " MB, and OpenBLAS would wait forever for its ", work_space,
        " MB. Raise that limit, or set this entry to try anyway.");
}

/// For the processes on this machine, which have `used` so far, in MB.
double machine_limit(double used)
{
  return std::min(control_group_limit(),
                  used + kernel_value("/proc/meminfo", "MemAvailable:").value_or(HUGE_VAL) / 1024);
}

/// Estimates the entries of a Cholesky factor after nested dissection of a compact mesh, with one unknown per
/// node.
double factor_entries(double nodes, int dimension)
{
  const double fill[] = {3 * nodes, 4 * std::pow(nodes, 1.2), 3.2 * std::pow(nodes, 1.46)};
  return std::min(nodes * nodes / 2, fill[dimension - 1]);
}

/// Returns the side of a substructure, in nodes.
double side_of_substructure(const MeshSize &size)
{
  return std::pow(size.nodes / size.substructures, 1.0 / size.dimension);
}

double dual_primal_bytes(const SolverParameters &solver, int potentials, const MeshSize &size)
{
  const double side = side_of_substructure(size), real = solver.is_fast() ? 4 : 8;
  const double all = std::pow(side + 1, size.dimension),
               interior = std::pow(std::max(side - 0.5, 0.0), size.dimension), boundary = all - interior;
  const double constraints = (std::pow(3, size.dimension) - 1) * (size.held_whole ? 1.92 : 1),
               square = potentials * potentials;
  double per_substructure = real * square *
                                (factor_entries(all, size.dimension) +
                                 factor_entries(interior, size.dimension) + boundary * constraints) +
                            400 * potentials * boundary;
  if (solver.dual_primal.scaling == ScalingType::deluxe)
    per_substructure +=
        (solver.dual_primal.adaptive_threshold > 0 ? 20 : 10) * square * boundary * boundary / 8;
  return size.substructures * (per_substructure + 60 * square * constraints * constraints) +
         16 * square * factor_entries(all, size.dimension) +
         150 * square * factor_entries(size.substructures, size.dimension) * (size.held_whole ? 5 : 1);
}

/// Each level of a constant has tables for each length of step, typically in two regions.
double tables_of_fields(const Parameters &parameters)
{
  const TissueParameters &tissue = parameters.tissue;
  double levels = 1;
  for (const FieldParameters &field : tissue.fields)
    levels *= field.scales(0) || field.scales(1) ? 1 : field.levels;
  const double per_membrane = (parameters.time.is_adaptive() ? 7 : 1) * megabyte;
  return tissue.uses_tables && levels > 1 ? std::min(1024.0, 2 * levels) * per_membrane : 0;
}

} // namespace

// The coefficients are fitted to measured runs; docs/limits.md says how well.
double estimate_memory(const Parameters &parameters, const MeshSize &size, int ranks)
{
  const SolverParameters &solver = parameters.solver;
  const int potentials = parameters.tissue.is_bidomain() ? 2 : 1;
  int n_states = 0;
  for (const IonicModelInfo *model : parameters.tissue.models_in_use())
    n_states += size_of(model->states);
  const double overlap = std::pow(1 + 1 / side_of_substructure(size), size.dimension);
  double per_node = 550 + 32 * n_states + potentials * (430 + 260 * overlap);
  // All of a cell's corners are then coupled, and A_E is kept twice.
  if (parameters.discretization.corrects_fronts())
    per_node += parameters.tissue.is_bidomain() ? 850 + 500 * overlap : 250;
  if (solver.krylov.method == KrylovMethod::gmres)
    per_node += 8 * potentials * solver.krylov.restart;
  if (!parameters.tissue.is_bidomain() ||
      !parameters.electrodes->reads_conductor(parameters.tissue.has_bath()))
    per_node += 8 * size_of(parameters.electrodes->all());
  double bytes = ranks * libraries + size.cells * (size.held_whole ? 150 : 60);

  const bool splits_fields = solver.is_fast() && solver.fields != SolverParameters::Fields::coupled;
  const int method_potentials = splits_fields ? potentials - 1 : potentials;
  if (parameters.time.is_split()) // It solves only for u_e, and the matrices for that are assembled apart.
    bytes += (potentials - 1) * (dual_primal_bytes(solver, 1, size) + 500 * overlap * size.nodes);
  else if (!solver.is_dual_primal())
    per_node += method_potentials * (solver.method == SolverParameters::Method::ml ? 1000 : 1800);
  else if (method_potentials > 0)
    bytes += dual_primal_bytes(solver, method_potentials, size);
  if (parameters.solves_for_u_e_apart()) // in full precision
    bytes += 2 * dual_primal_bytes(solver, 1, size) + 500 * overlap * size.nodes;
  bytes += ranks * (tables_of_fields(parameters) + region_entries * size_of(parameters.tissue.regions));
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
  const double available = parameters.memory_limit > 0 ? parameters.memory_limit : machine_limit(used);
  collectively(comm, [&] {
    if (share > available)
      throw parameters.resources_origin.error(
          "Memory limit", "this run needs an estimated ", to_text(std::round(std::max(estimate, share))),
          " MB of memory, ", to_text(std::round(share)), " MB of it on this machine, which has ",
          to_text(std::round(available)),
          " MB. Use fewer Geometry/Cells, smaller substructures or more machines, or set this entry to try "
          "anyway.");
    const double own_share = machine_memory(estimate, size, n_ranks(comm), 1, rank_of(comm) == 0);
    // Near this limit a run may try: the estimate can be twice too high, and a failure ends in a message.
    // The tables do not count, since a field may have far fewer values than levels.
    const double least = (own_share + (libraries - tables_of_fields(parameters)) / megabyte) / 2;
    take_blas_work_space(parameters);
    if (const double allowed =
            room_in_process() + kernel_value("/proc/self/status", "VmRSS:").value_or(0) / 1024;
        parameters.memory_limit == 0 && least > allowed)
      throw parameters.resources_origin.error(
          "Memory limit", "a rank of this run needs an estimated ", to_text(std::round(own_share)),
          " MB of memory, but the limit on a process (ulimit -v or -d) leaves it ",
          to_text(std::round(allowed)),
          " MB. Raise that limit, use fewer Geometry/Cells or more ranks, or set this entry to try anyway.");
  });
}

void require_memory_for_regions(const std::vector<Statement> &statements, const Path &file)
{
  std::set<std::string> regions;
  for (const Statement &statement : statements)
    if (std::string title = folded(Section::plain_path(statement)[0]); starts_with(title, "region "))
      regions.insert(std::move(title));
  if (regions.empty())
    return;
  const double needed = region_entries * size_of(regions) / megabyte, used = peak_memory();
  if (needed > std::min(machine_limit(used) - used, room_in_process()))
    throw input_error(file.string(), ": its ", regions.size(), " regions need an estimated ",
                      to_text(std::round(needed)),
                      " MB of memory on each rank, which is more than there is. "
                      "Merge them, or give the values as a Field.");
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

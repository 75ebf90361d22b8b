#include <dualbeat/stepping/split/bulk_coupling.h>

#include <dualbeat/base/phase_timer.h>

namespace dualbeat {
namespace {

/// If the bidomain's diffusion in some direction were more than about 1.35 of the tiles' own, holding the
/// rest between solves would not be stable. The margin is for the mixtures where materials meet.
constexpr double largest_ratio = 1.1;
/// Of the largest change in v between two solves: so much may come late, since a front's own step errs more.
constexpr double late_share = 0.02;
/// Of the tolerance: the root mean square error that a solve may leave in u_e.
constexpr double solve_share = 0.1;
/// So many reversals of v in a row, each of at least so many tolerances, tell of an instability.
constexpr int most_reversals = 12;
constexpr double least_reversal = 10;

/// Returns the conductivities of A: the monodomain model's, moved towards σ_i as far as stability needs.
/// Where a bath or a ground shorts the extracellular space, the diffusion is that of σ_i alone.
Vec3 local_conductivities(const Material &material, bool may_be_shorted)
{
  constexpr int n_angles = 8;
  const Vec3 &inside = material.intracellular, &outside = material.extracellular;
  const Vec3 effective = material.effective_conductivity();
  double move = 0;
  for (int d = 0; d < 3; ++d)
    for (int k = 0; k < n_angles; ++k) {
      Vec3 squares; // of a direction's components
      squares[d] = std::pow(std::cos(pi / 2 * k / n_angles), 2);
      squares[(d + 1) % 3] = 1 - squares[d];
      const double i = dot(squares, inside), e = dot(squares, outside), m = dot(squares, effective);
      if (i > m)
        move = std::max(move, ((may_be_shorted ? i : i * e / (i + e)) / largest_ratio - m) / (i - m));
    }
  return effective + move * (inside - effective);
}

} // namespace

BulkCoupling::BulkCoupling(const TissueModel &model, const ExtracellularSolver &solver, double tolerance,
                           double shortest)
    : rates(model.mesh.n_owned()), model(model), solver(solver), tolerance(tolerance), shortest(shortest),
      interval(shortest), shares(solver.intracellular_shares()), drift(model.domain().n_owned()),
      product(rates.size()), last_move(rates.size())
{
  const auto of_cell = [&, inside = Vec3(), outside = Vec3(), result = Vec3()](int cell) mutable {
    if (const Material material = model.materials.of_cell(cell);
        material.intracellular.x != inside.x || material.extracellular.x != outside.x) {
      std::tie(inside, outside) = std::pair(material.intracellular, material.extracellular);
      result = local_conductivities(material, model.parameters.may_be_shorted());
    }
    return result;
  };
  const bool is_corrected = model.correction.has_value();
  of_tiles = assemble_rows(
      model.mesh, model.discretization.assemble({diffusion(of_cell)}, is_corrected).locals, Stiffness::inner);
  local_matrix = SlicedMatrix<double>(of_tiles);
  if (is_corrected)
    of_tiles.matrix.add(assemble_rows(model.mesh, model.locals(), Stiffness::correction).matrix);
}

bool BulkCoupling::solve(double time, const Vector &v, const Load &load, bool is_jump, Vector &u,
                         StepReport &report)
{
  const PhaseTimer timer(Phase::krylov);
  const Potential &outside = model.layout.extracellular();
  const int n = size_of(v);
  double *const stored = outside.in(u.data());
  last_interval = is_jump ? 0 : time - last_time;
  last_time = time;
  if (is_jump) {
    std::fill(drift.begin(), drift.end(), 0);
    last_v = v;
  }

  // 1. u_e follows v as it would in a plane front, and the rest of it drifts on.
  for (int i = 0; i < n; ++i)
    stored[i] -= shares[i] * (v[i] - last_v[i]);
  model.hold(load, u);
  u_e.assign(stored, stored + outside.size);
  add_scaled(u_e, last_interval, drift);

  // 2. The solve corrects that.
  applied.clear();
  if (load.currents() != nullptr)
    applied = generated(outside.size, [&](int node) { return model.layout.sum_at(node, load.currents()); });
  const KrylovResult result = solver.improve(v, applied, solve_share * tolerance, u_e);
  report.effort.krylov_iterations += result.iterations;
  ++n_solves;
  if (!result.converged()) {
    report.trouble = ExtracellularSolver::failure;
    return false;
  }
  for (int i = 0; last_interval > 0 && i < outside.size; ++i)
    drift[i] = (u_e[i] - stored[i]) / last_interval;
  std::copy(u_e.begin(), u_e.end(), stored);
  for (int i = 0; i < n; ++i)
    u[i] = v[i] + u_e[i];

  // 3. The bulk current follows.
  earlier_rates.swap(rates);
  rates.resize(n);
  local_matrix.multiply(v.data(), rates.data());
  solver.intracellular().multiply(u.data(), product.data());
  for (int i = 0; i < n; ++i)
    rates[i] = (rates[i] - product[i]) / model.capacitance()[i];
  plan_interval(v);
  last_v = v;
  if (n_reversals >= most_reversals)
    report.trouble =
        "v oscillates from step to step, since u_e follows it too late. Shorten Time/Step, or set "
        "Time/Scheme to implicit.";
  return n_reversals < most_reversals;
}

void BulkCoupling::plan_interval(const Vector &v)
{
  if (last_interval == 0) {
    interval = shortest;
    n_reversals = 0;
    return;
  }
  double change = 0, move = 0, overlap = 0, square = 0;
  for (std::size_t i = 0; i < v.size(); ++i) {
    change = std::max(change, std::abs(rates[i] - earlier_rates[i]));
    const double own = v[i] - last_v[i];
    move = std::max(move, std::abs(own));
    overlap += own * std::exchange(last_move[i], static_cast<float>(own));
    square += own * own;
  }
  const auto [most_change, most_move] = reduced<2>(model.mesh.communicator(), {change, move}, MPI_MAX);
  const auto [all_overlap, all_square] = reduced<2>(model.mesh.communicator(), {overlap, square}, MPI_SUM);
  n_reversals = all_overlap < -all_square / 2 && most_move > least_reversal * tolerance ? n_reversals + 1 : 0;
  if (last_interval < 1.5 * shortest)
    late_charge = std::max(late_charge, most_change * last_interval / 2);
  // The charge that comes late grows with the square of the interval.
  const double error = most_change * last_interval / 2 / (tolerance + late_share * most_move);
  const double fitting =
      std::min(last_interval / std::sqrt(error + 1e-300), 2 * std::max(interval, last_interval));
  interval = shortest * std::exp2(std::max(0.0, std::floor(std::log2(fitting / shortest) + 1e-6)));
  interval = std::min(interval, 1e6 * shortest);
}

} // namespace dualbeat

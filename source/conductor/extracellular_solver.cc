#include <dualbeat/conductor/extracellular_solver.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/conductor/substructuring.h>

namespace dualbeat {
namespace {

std::vector<LocalMatrices> bidomain_matrices(const Tissue &tissue)
{
  const PhaseTimer timer(Phase::assembly);
  return tissue.discretization
      .assemble({diffusion(tissue.materials.conductivities(&Material::intracellular)),
                 diffusion(tissue.materials.conductivities(&Material::extracellular))})
      .locals;
}

} // namespace

ExtracellularSolver::ExtracellularSolver(const Tissue &tissue, const Conductor *given,
                                         DualPrimalSettings settings)
    : tissue(tissue), own_locals(given != nullptr ? std::vector<LocalMatrices>() : bidomain_matrices(tissue)),
      conductor(given != nullptr
                    ? *given
                    : own_conductor.emplace(tissue, own_locals,
                                            std::vector{Stiffness::inner, Stiffness::extracellular})),
      core(elliptic_problem(conductor), settings), bddc(core)
{
  const DistributedRows inner =
      assemble_rows(tissue.mesh, given != nullptr ? tissue.locals() : own_locals, Stiffness::inner);
  DistributedRows bulk = assemble_rows(conductor.mesh, conductor.locals(), Stiffness::extracellular);
  bulk.matrix.add(assemble_rows(conductor.mesh, conductor.locals(), Stiffness::inner).matrix);
  inner_matrix = SlicedMatrix<double>(inner);
  bulk_matrix = SlicedMatrix<double>(bulk);
  shares = inner.matrix.diagonal();
  const Vector diagonal = bulk.matrix.diagonal();
  for (int node = 0; node < size_of(shares); ++node)
    shares[node] = conductor.is_held(node) ? 0 : shares[node] / diagonal[node];
}

void ExtracellularSolver::clear_held(double *values) const
{
  for (const int node : conductor.held_nodes())
    values[node] = 0;
}

KrylovResult ExtracellularSolver::solve(Vector &load, Vector &solution, const KrylovSettings &settings) const
{
  // A floating piece can take no net current. Near rest, rounding alone would be most of the load.
  const Vector &mass = conductor.mass();
  std::transform(load.begin(), load.end(), mass.begin(), load.begin(), std::divides<>());
  conductor.subtract(conductor.floating_means(load.data()), load.data(), size_of(load));
  std::transform(load.begin(), load.end(), mass.begin(), load.begin(), std::multiplies<>());
  clear_held(load.data());
  const auto off_held = [&](const auto &apply) {
    return FunctionOperator(conductor.mesh.nodes->map(), [this, apply](const double *x, double *y) {
      apply(x, y);
      clear_held(y);
    });
  };
  return krylov.solve(off_held([&](const double *x, double *y) { bulk_matrix.multiply(x, y); }),
                      off_held([&](const double *x, double *y) { bddc.apply(x, y); }), load, solution,
                      settings);
}

Vector ExtracellularSolver::solve_exactly(Vector load) const
{
  KrylovSettings settings;
  settings.relative_tolerance = 1e-10;
  Vector solution;
  if (!solve(load, solution, settings).converged())
    throw CollectiveError(Fault::run, concat("In the conductor, ", failure));
  return solution;
}

KrylovResult ExtracellularSolver::improve(const Vector &v, const Vector &applied, double tolerance,
                                          Vector &u_e) const
{
  residual.resize(u_e.size());
  product.assign(u_e.size(), 0);
  bulk_matrix.multiply(u_e.data(), residual.data());
  inner_matrix.multiply(v.data(), product.data());
  for (std::size_t i = 0; i < residual.size(); ++i)
    residual[i] = (applied.empty() ? 0 : applied[i]) - residual[i] - product[i];
  KrylovSettings settings;
  settings.relative_tolerance = 1e-10;
  settings.absolute_tolerance = tolerance * std::sqrt(conductor.mesh.n_global_nodes());
  const KrylovResult result = solve(residual, correction, settings);
  add_scaled(u_e, 1, correction);
  conductor.subtract(conductor.floating_means(u_e.data()), u_e.data(), size_of(u_e));
  return result;
}

Vector ExtracellularSolver::potential(const Vector &v) const
{
  Vector load(conductor.mesh.n_owned());
  inner_matrix.multiply(transformed(v, std::negate<>()).data(), load.data());
  Vector u_e = solve_exactly(std::move(load));
  conductor.subtract(conductor.floating_means(u_e.data()), u_e.data(), size_of(u_e));
  return u_e;
}

// The transposes of the steps above, in reverse.
Vector ExtracellularSolver::lead_field(const Vector &weights) const
{
  const Vector response = solve_exactly(transformed(weights, std::negate<>()));
  Vector on_v(tissue.mesh.n_owned());
  inner_matrix.multiply(response.data(), on_v.data());
  return on_v;
}

} // namespace dualbeat

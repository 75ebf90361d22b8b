#include <dualbeat/tissue/extracellular_solver.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/tissue/substructuring.h>

namespace dualbeat {
namespace {

constexpr double tolerance = 1e-10;

std::vector<PartMatrices> bidomain_parts(const Tissue &tissue)
{
  const PhaseTimer timer(Phase::assembly);
  const auto conductivity = [&](int cell, int field) {
    const Material material = tissue.materials.of_cell(cell);
    return field == 0 ? material.intracellular : material.extracellular;
  };
  return tissue.discretization.assemble(2, conductivity).parts;
}

} // namespace

ExtracellularSolver::ExtracellularSolver(const Tissue &tissue, DualPrimalSettings settings)
    : tissue(tissue), parts(bidomain_parts(tissue)),
      conductor(tissue.discretization, tissue.materials, tissue.parameters, parts, tissue.mass()),
      intracellular(assemble_rows(tissue.mesh, parts, 0)), core(elliptic_problem(conductor), settings),
      bddc(core)
{
}

Vector ExtracellularSolver::solve(Vector load) const
{
  for (const int node : conductor.held_nodes())
    load[node] = 0;
  KrylovSettings settings;
  settings.relative_tolerance = tolerance;
  Vector solution(load.size());
  if (!bddc.solve(load.data(), solution.data(), settings).converged())
    throw CollectiveError(Fault::run, "The solve for the extracellular potential did not converge. Check the "
                                      "conductivities, or set Solver/Substructuring/Scaling to deluxe.");
  for (const int node : conductor.held_nodes())
    solution[node] = 0;
  return solution;
}

Vector ExtracellularSolver::potential(const Vector &v) const
{
  Vector negative(v.size()), load(conductor.mesh.n_owned());
  std::transform(v.begin(), v.end(), negative.begin(), std::negate<>());
  intracellular.multiply(negative.data(), load.data());
  Vector u_e = solve(std::move(load));
  conductor.subtract(conductor.floating_means(u_e.data()), u_e.data(), size_of(u_e));
  return u_e;
}

// The transposes of the steps above, in reverse.
Vector ExtracellularSolver::lead_field(Vector weights) const
{
  const Vector &mass = conductor.mass();
  Vector densities(weights.size());
  std::transform(weights.begin(), weights.end(), mass.begin(), densities.begin(), std::divides<>());
  conductor.subtract(conductor.floating_means(densities.data()), densities.data(), size_of(densities));
  std::transform(densities.begin(), densities.end(), mass.begin(), weights.begin(),
                 [](double density, double volume) { return -density * volume; });
  const Vector field = solve(std::move(weights));
  Vector on_v(tissue.mesh.n_owned());
  intracellular.multiply(field.data(), on_v.data());
  return on_v;
}

} // namespace dualbeat

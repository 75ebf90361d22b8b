#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

Tissue::Tissue(const Discretization &discretization, const TissueParameters &parameters)
    : discretization(discretization), mesh(discretization.mesh()), parameters(parameters),
      materials(mesh, parameters)
{
  const std::vector<int> &baths = discretization.body().mesh().baths;
  for (int r = 0; r < size_of(parameters.regions); ++r)
    if (parameters.regions[r].is_bath() && !on_any_rank(mesh.communicator(), contains(baths, r + 1)))
      throw CollectiveError(parameters.regions[r].shape.origin.error(
          "", "this bath holds no cell's centre that a later region does not take. Move or enlarge it."));
}

double Tissue::share_with(const Vector &values, double least) const
{
  double sums[2] = {};
  for (int node = 0; node < mesh.n_owned(); ++node) {
    sums[0] += values[node] >= least ? excitable_volumes[node] : 0;
    sums[1] += excitable_volumes[node];
  }
  reduce_in_place(mesh.communicator(), sums, 2, MPI_SUM);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

void Tissue::assemble(const std::vector<Form> &forms)
{
  // A scar keeps this share of the membrane's capacitance, without any current. That holds v at rest there
  // and keeps the equations regular, yet hardly loads the cells at its border.
  constexpr double scar_capacitance = 1e-3;
  Assembly assembly = discretization.assemble(forms, discretization.corrects_fronts());
  local_matrices = std::move(assembly.locals);
  node_volumes = excitable_volumes = node_capacitances = Vector(mesh.points.size());
  cell_volumes.resize(mesh.n_cells());
  Vector own_share(mesh.points.size());
  auto volume = assembly.corner_volumes.cbegin();
  for (int s = 0; s < size_of(mesh.substructures); ++s) {
    for (int c = mesh.substructures[s].first_cell; c < mesh.substructures[s].end_cell; ++c) {
      const bool is_scar = materials.is_scar(c);
      const double density = parameters.capacitance_per_volume() * (is_scar ? scar_capacitance : 1);
      for (const int node : mesh.cell(c)) {
        cell_volumes[c] += static_cast<float>(*volume);
        node_volumes[node] += *volume;
        excitable_volumes[node] += is_scar ? 0 : *volume;
        own_share[node] += density * *volume++;
      }
    }
    local_capacitances.push_back(pick(own_share, local_matrices[s].nodes));
    for (const int node : local_matrices[s].nodes)
      node_capacitances[node] += std::exchange(own_share[node], 0);
  }
  for (Vector *lumped : {&node_volumes, &excitable_volumes, &node_capacitances})
    *lumped = mesh.summed_on_owners(std::move(*lumped));
}

} // namespace dualbeat

#include <dualbeat/tissue/materials.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/discretization/front_fit.h>
#include <dualbeat/membrane/cable.h>

#include <iomanip>

namespace dualbeat {
namespace {

Material of_region(const RegionParameters &region, const Material &bulk)
{
  const bool is_scar = region.type == RegionParameters::Type::scar;
  return {&region, is_scar, false,
          (is_scar ? 0 : region.conductivity_factor) * region.intracellular.value_or(bulk.intracellular),
          region.conductivity_factor * region.extracellular.value_or(bulk.extracellular)};
}

/// Scales both conductivities alike. A speed goes with their square root.
void match_velocities(Material &material, const Vec3 &velocities, const StartingCell &start,
                      const TissueParameters &parameters)
{
  const Cable cable(find_ionic_model(parameters.ionic_model), start.relaxation.rested);
  if (!cable.conducts())
    throw CollectiveError((material.region != nullptr ? material.region->shape.origin : parameters.origin)
                              .error("Conduction velocities",
                                     "this membrane carries no wave from rest, at any conductivity. "
                                     "Check its constants, or give conductivities."));
  const double speed = cable.true_speed();
  const Vec3 present = material.effective_conductivity();
  for (int d = 0; d < 3; ++d) {
    const double factor =
        parameters.capacitance_per_volume() * std::pow(velocities[d] / speed, 2) / present[d];
    material.intracellular[d] *= factor;
    material.extracellular[d] *= factor;
  }
}

} // namespace

Vec3 Material::effective_conductivity() const
{
  return in_series(intracellular, extracellular);
}

Materials::Materials(const Mesh &mesh, const TissueParameters &parameters)
    : n_fields(parameters.n_fields()), by_cell(mesh.n_cells(), bulk), by_node(mesh.n_owned(), no_membrane)
{
  const PhaseTimer timer(Phase::membrane);
  MPI_Comm comm = mesh.communicator();
  for (int r = 0; r < size_of(parameters.regions); ++r)
    for (const int cell : parameters.regions[r].shape.cells(mesh))
      by_cell[cell] = r + 1;

  const auto add = [&](Material material, const std::optional<Vec3> &velocities) {
    material.is_present = on_any_rank(comm, contains(by_cell, size()));
    const bool has_own_cell = material.region == nullptr || (material.is_present && !material.is_scar);
    starts.push_back(has_own_cell ? make_starting_cell(comm, parameters, material.region) : starts[bulk]);
    if (velocities && has_own_cell)
      match_velocities(material, *velocities, starts.back(), parameters);
    if (!mesh.fibres.has_sheets) {
      material.intracellular[2] = material.intracellular[1];
      material.extracellular[2] = material.extracellular[1];
    }
    list.push_back(material);
  };
  add({nullptr, false, false, parameters.intracellular, parameters.extracellular}, parameters.velocities);
  for (const RegionParameters &region : parameters.regions)
    add(of_region(region, list[bulk]), region.velocities);
  assign_membranes(mesh);
}

void Materials::report_velocities(const TissueParameters &parameters, Notes &notes) const
{
  for (const Material &material : list)
    if (material.region != nullptr ? material.region->velocities && material.is_present
                                   : parameters.velocities.has_value())
      notes.push_back(concat(std::setprecision(4), "The conduction velocities", material.whereabouts(),
                             " give σ_i = ", material.intracellular, " and σ_e = ", material.extracellular,
                             " mS/cm."));
}

void Materials::assign_membranes(const Mesh &mesh)
{
  for (int number = 0; number < size(); ++number) {
    if (list[number].is_scar)
      continue;
    std::vector<double> touched(mesh.points.size());
    for (int c = 0; c < mesh.n_cells(); ++c)
      if (by_cell[c] == number)
        for (const int node : mesh.cell(c))
          touched[node] = 1;
    mesh.nodes->add_ghosts_to_owners(touched.data());
    for (int node = 0; node < mesh.n_owned(); ++node)
      if (touched[node] > 0)
        by_node[node] = number;
  }
}

Vec3 Materials::conductivity(int cell, int field) const
{
  const Material &material = of_cell(cell);
  if (n_fields == 1)
    return material.effective_conductivity();
  return field == 0 ? material.intracellular : material.extracellular;
}

double Materials::contrast() const
{
  double ratio = 1;
  for (int d = 0; d < 3; ++d) {
    double low = HUGE_VAL, high = 0;
    for (const Material &material : list)
      if (material.is_present && (n_fields == 2 || !material.is_scar)) {
        low = std::min(low, material.total_conductivity()[d]);
        high = std::max(high, material.total_conductivity()[d]);
      }
    ratio = std::max(ratio, high / low);
  }
  return ratio;
}

} // namespace dualbeat

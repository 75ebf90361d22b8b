#include <dualbeat/measurement/electrodes.h>

namespace dualbeat {
namespace {

Vector pseudo_weights(const Tissue &tissue, const NamedPoint &electrode, double bath_conductivity)
{
  if (locate_point(tissue.discretization, *electrode.position).inside)
    throw CollectiveError(
        electrode.origin.error("Position", *electrode.position,
                               " cm is in the tissue, where the pseudo-ECG is singular. Move it out, or use "
                               "a Probe for u_e, or set Measurements/Electrodes to conductor."));
  const auto scaled = [&](int cell, int) {
    return 1 / (4 * pi * bath_conductivity) * tissue.materials.of_cell(cell).intracellular;
  };
  return dipole_weights(tissue.discretization, scaled, *electrode.position);
}

PointWeights place_in(const Discretization &body, const NamedPoint &electrode)
{
  PointWeights weights = locate_point(body, *electrode.position);
  if (weights.near)
    return weights;
  const auto [low, high] = bounding_box(body.mesh());
  throw CollectiveError(electrode.origin.error(
      "Position", *electrode.position, " cm is not in the tissue or a bath, which lie between ", low, " and ",
      high, " cm. Move the electrode, or set Measurements/Electrodes to pseudo."));
}

} // namespace

Electrodes::Electrodes(const Tissue &tissue, const MeasurementParameters &parameters,
                       const ExtracellularSolver *solver)
    : comm(tissue.mesh.communicator())
{
  const Discretization &body = tissue.discretization.body();
  for (const NamedPoint &electrode : parameters.electrodes) {
    names.push_back(electrode.name);
    if (!parameters.reads_conductor(tissue.parameters.has_bath())) {
      on_v.push_back(pseudo_weights(tissue, electrode, parameters.bath_conductivity));
    } else if (tissue.n_fields == 2) {
      on_u_e.push_back(place_in(body, electrode));
    } else {
      const PointWeights place = place_in(body, electrode);
      Vector weights(body.mesh().n_owned());
      for (const auto &[node, weight] : place.weights)
        weights[node] = weight;
      on_v.push_back(solver->lead_field(std::move(weights)));
    }
  }
}

void Electrodes::observe(double time, const Vector &v, const double *u_e)
{
  last_row.clear();
  for (const Vector &weights : on_v)
    last_row.push_back(local_dot(weights.data(), v.data(), size_of(v)));
  for (const PointWeights &place : on_u_e)
    last_row.push_back(place.local_sum(u_e));
  if (!last_row.empty())
    reduce_in_place(comm, last_row.data(), size_of(last_row), MPI_SUM);
  last_row.insert(last_row.begin(), time);
}

} // namespace dualbeat

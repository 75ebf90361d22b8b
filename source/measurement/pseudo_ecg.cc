#include <dualbeat/measurement/pseudo_ecg.h>

#include <dualbeat/discretization/points.h>

namespace dualbeat {

PseudoEcg::PseudoEcg(const Discretization &discretization, const Materials &materials,
                     const MeasurementParameters &parameters)
    : comm(discretization.mesh().communicator())
{
  const auto scaled = [&](int cell, int) {
    return 1 / (4 * pi * parameters.bath_conductivity) * materials.of_cell(cell).intracellular;
  };
  for (const NamedPoint &electrode : parameters.electrodes) {
    if (locate_point(discretization, *electrode.position).inside)
      throw CollectiveError(
          electrode.origin.error("Position", *electrode.position,
                                 " cm is in the tissue, where the "
                                 "pseudo-ECG is singular. Move it out, or use a Probe for u_e."));
    names.push_back(electrode.name);
    weights.push_back(dipole_weights(discretization, scaled, *electrode.position));
  }
}

void PseudoEcg::observe(double time, const Vector &v)
{
  last_row.clear();
  for (const Vector &lead : weights)
    last_row.push_back(local_dot(lead.data(), v.data(), size_of(v)));
  if (!weights.empty())
    reduce_in_place(comm, last_row.data(), size_of(last_row), MPI_SUM);
  last_row.insert(last_row.begin(), time);
}

} // namespace dualbeat

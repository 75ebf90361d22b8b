#include <dualbeat/measurement/measurements.h>

namespace dualbeat {
namespace {

/// `u_e` may be v itself.
Measurements::State measure_state(const Tissue &tissue, const double *v, const double *u_e)
{
  const int n = tissue.mesh.n_owned();
  const double *const mass = tissue.mass().data();
  double volume = 0, v_max = -HUGE_VAL, ue_max = -HUGE_VAL, ue_min = HUGE_VAL;
#pragma omp simd reduction(+ : volume) reduction(max : v_max, ue_max) reduction(min : ue_min)
  for (int i = 0; i < n; ++i) {
    volume += mass[i];
    v_max = v[i] > v_max ? v[i] : v_max;
    ue_max = u_e[i] > ue_max ? u_e[i] : ue_max;
    ue_min = u_e[i] < ue_min ? u_e[i] : ue_min;
  }
  for (int i = n; i < tissue.map.NumMyElements() - n; ++i) {
    ue_max = std::max(ue_max, u_e[i]);
    ue_min = std::min(ue_min, u_e[i]);
  }
  MPI_Comm comm = tissue.mesh.communicator();
  const auto [whole_volume, v_integral] = reduced<2>(comm, {volume, local_dot(mass, v, n)}, MPI_SUM);
  const auto [highest_v, ue_above, ue_below] = reduced<3>(comm, {v_max, ue_max, -ue_min}, MPI_MAX);
  return {whole_volume, v_integral / whole_volume, highest_v, tissue.n_fields == 2 ? ue_above + ue_below : 0};
}

} // namespace

Measurements::Measurements(const Discretization &discretization, const Tissue &tissue,
                           const MeasurementParameters &parameters, const Membrane &membrane,
                           const ExtracellularSolver *solver)
    : maps(tissue, membrane, parameters), probes(discretization, tissue.parameters, parameters.probes, maps),
      ecg(tissue, parameters, solver), leads(parameters), tissue(tissue)
{
}

void Measurements::observe(double begin, double end, const Vector &u)
{
  tissue.transmembrane_potential(u, v);
  const double *const u_e = tissue.n_fields == 2 ? u.data() + v.size() : v.data();
  last_state = measure_state(tissue, v.data(), u_e);
  maps.observe(begin, end, v);
  probes.observe(begin, end, v.data(), u_e);
  ecg.observe(end, v, u_e);
}

} // namespace dualbeat

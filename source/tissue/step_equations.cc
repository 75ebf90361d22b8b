#include <dualbeat/tissue/step_equations.h>

#include <cfloat>

namespace dualbeat {

StepEquations::StepEquations(Jacobian &jacobian, Membrane &membrane, const Stimuli &stimuli)
    : jacobian(jacobian), membrane(membrane), stimuli(stimuli), tissue(jacobian.tissue),
      comm(jacobian.communicator()), capacitance_norm(global_norm(comm, tissue.capacitance)),
      diagonal_norm(global_norm(comm, jacobian.stiffness_diagonal)), f(jacobian.size())
{
}

bool StepEquations::begin(const Vector &u, double step, const Vector &stimulus_strengths)
{
  tau = step;
  strengths = stimulus_strengths;
  tissue.transmembrane_potential(u, old_v);
  v = old_v;
  bad_node = membrane.advance(tau, old_v);
  return !on_any_rank(comm, bad_node >= 0);
}

double StepEquations::evaluate(const Vector &u, const Vector &stiffness_product)
{
  tissue.transmembrane_potential(u, v);
  membrane.current(v, current, slope);
  const int n = size_of(v);
  const double inverse_step = 1 / tau;
  for (int field = 0; field < tissue.n_fields; ++field) {
    const double sign = field == 0 ? 1 : -1;
#pragma omp simd
    for (int i = 0; i < n; ++i)
      f[field * n + i] = stiffness_product[field * n + i] +
                         sign * tissue.capacitance[i] * ((v[i] - old_v[i]) * inverse_step + current[i]);
  }
  stimuli.subtract_from(f, strengths);
  bad_node = -1;
  return global_norm(comm, f);
}

bool StepEquations::linearize()
{
  jacobian.set_slopes(tau, slope);
  const Vector &rates = jacobian.rates();
  const auto is_bad = [](double rate) { return !(rate > 0); };
  if (std::count_if(rates.begin(), rates.end(), is_bad) > 0) // unlike a search, counting vectorizes
    bad_node = static_cast<int>(std::find_if(rates.begin(), rates.end(), is_bad) - rates.begin());
  return !on_any_rank(comm, bad_node >= 0);
}

double StepEquations::negligible_norm(const Vector &u, double millivolts) const
{
  const double typical = global_norm(comm, u) / std::sqrt(tissue.mesh.n_global_nodes());
  return std::max(millivolts * capacitance_norm / tau,
                  32 * DBL_EPSILON * typical * (diagonal_norm + capacitance_norm / tau));
}

StepEquations::Spot StepEquations::worst_spot() const
{
  int worst = bad_node;
  double badness = bad_node >= 0 ? HUGE_VAL : -1;
  for (int i = 0; i < size_of(old_v) && bad_node < 0; ++i) {
    const double here = std::isfinite(f[i]) ? std::abs(f[i]) / tissue.capacitance[i] : DBL_MAX;
    if (here > badness)
      std::tie(worst, badness) = std::pair(i, here);
  }
  Spot spot{};
  if (worst >= 0)
    spot = {tissue.mesh.points[worst], std::isfinite(v[worst]) ? v[worst] : old_v[worst]};
  broadcast(comm, spot, rank_of_minimum(comm, -badness));
  return spot;
}

} // namespace dualbeat

#include <dualbeat/tissue/residual_norm.h>

#include <cfloat>

namespace dualbeat {
namespace {

/// An error that is smooth among stiff nodes meets only their capacitance. So the stiffness counts up to this
/// many times the capacitance over τ, and no error can hide by more.
constexpr double stiffness_limit = 10;
constexpr double rounding = 32 * DBL_EPSILON;

double square(double x)
{
  return x * x;
}

} // namespace

ResidualNorm::ResidualNorm(const Jacobian &jacobian)
    : jacobian(jacobian), n(jacobian.tissue.mesh.n_owned()), islands(find_islands(jacobian.tissue)),
      field_weights(jacobian.size())
{
  if (jacobian.tissue.n_fields == 2)
    for (int i = 0; i < jacobian.size() - n; ++i)
      bulk_weights.push_back(
          jacobian.tissue.conductor().is_held(i) ? 0 : static_cast<float>(1 / jacobian.bulk_diagonal(i)));
  for (const Island &island : islands) {
    double &sum = island_stiffness.emplace_back();
    for (const int node : island.nodes)
      sum += square(jacobian.bulk_diagonal(node));
  }
  reduce_in_place(jacobian.communicator(), island_stiffness.data(), size_of(islands), MPI_SUM);
  for (double &sum : island_stiffness)
    sum = std::sqrt(sum);
}

void ResidualNorm::set_step(double tau)
{
  if (tau == std::exchange(step, tau))
    return;
  const Tissue &tissue = jacobian.tissue;
  const double limit_per_volume = stiffness_limit * tissue.parameters.capacitance_per_volume() / tau;
  double squares[] = {0, static_cast<double>(bulk_weights.size())};
  for (int field = 0; field < tissue.n_fields; ++field)
    for (int i = 0; i < n; ++i) {
      const double membrane = tissue.capacitance()[i] / tau,
                   stiffness = jacobian.stiffness_diagonal()[field * n + i];
      const double weight = 1 / (membrane + std::min(stiffness, limit_per_volume * tissue.mass()[i]));
      field_weights[field * n + i] = static_cast<float>(weight);
      squares[0] += field == 0 ? square(weight * membrane) : 0;
      squares[1] += square(weight * (membrane + stiffness));
    }
  reduce_in_place(jacobian.communicator(), squares, 2, MPI_SUM);
  norm_per_millivolt = std::sqrt(squares[0]);
  rounding_norm = rounding * std::sqrt(squares[1]);
}

Vector ResidualNorm::island_currents(const Vector &residual) const
{
  Vector currents;
  for (const Island &island : islands) {
    double &sum = currents.emplace_back();
    for (const int node : island.nodes)
      sum += (node < n ? residual[node] : 0) + residual[n + node];
  }
  return currents;
}

double ResidualNorm::square_at(const Vector &residual, int node) const
{
  const double inner = square(field_weights[node] * residual[node]);
  if (bulk_weights.empty())
    return inner;
  return inner + square(field_weights[n + node] * residual[n + node]) +
         square(bulk_weights[node] * (residual[node] + residual[n + node]));
}

double ResidualNorm::above_rounding(const Vector &residual, double typical) const
{
  const double *const r = residual.data();
  const float *const own = field_weights.data(), *const both = bulk_weights.data();
  double total = 0;
  if (bulk_weights.empty()) {
#pragma omp simd reduction(+ : total)
    for (int i = 0; i < n; ++i)
      total += square(own[i] * r[i]);
  } else {
#pragma omp simd reduction(+ : total)
    for (int i = 0; i < n; ++i)
      total += square(own[i] * r[i]) + square(own[n + i] * r[n + i]) + square(both[i] * (r[i] + r[n + i]));
#pragma omp simd reduction(+ : total)
    for (int i = n; i < size_of(bulk_weights); ++i)
      total += square(both[i] * r[n + i]);
  }
  Vector sums = island_currents(residual);
  sums.push_back(total);
  reduce_in_place(jacobian.communicator(), sums.data(), size_of(sums), MPI_SUM);
  total = sums.back();
  for (int k = 0; k < size_of(islands); ++k) {
    const double current = std::max(0.0, std::abs(sums[k]) - rounding * typical * island_stiffness[k]);
    total += islands[k].size * square(current / islands[k].conductance);
  }
  return std::sqrt(total);
}

void ResidualNorm::weigh(const Vector &residual, Vector &weighted) const
{
  weighted.resize(residual.size());
  for (std::size_t i = 0; i < residual.size(); ++i)
    weighted[i] = square(field_weights[i]) * residual[i];
  const auto add_to_both = [&](int node, double value) {
    if (node < n)
      weighted[node] += value;
    weighted[n + node] += value;
  };
  for (int i = 0; i < size_of(bulk_weights); ++i)
    add_to_both(i, square(bulk_weights[i]) * ((i < n ? residual[i] : 0) + residual[n + i]));
  if (islands.empty())
    return;
  Vector currents = island_currents(residual);
  reduce_in_place(jacobian.communicator(), currents.data(), size_of(currents), MPI_SUM);
  for (int k = 0; k < size_of(islands); ++k)
    for (const int node : islands[k].nodes)
      add_to_both(node, islands[k].size * currents[k] / square(islands[k].conductance));
}

double ResidualNorm::negligible(double millivolts, double typical) const
{
  return std::max(millivolts * norm_per_millivolt, typical * rounding_norm);
}

} // namespace dualbeat

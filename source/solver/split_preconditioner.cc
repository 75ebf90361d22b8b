#include <dualbeat/solver/split_preconditioner.h>

#include <dualbeat/base/phase_timer.h>

namespace dualbeat {
namespace {

constexpr int highest_degree = 12;
/// The polynomial's error bound. Beside an elliptic solve, more accuracy saves no outer iteration.
double wanted_error(bool with_elliptic_block)
{
  return with_elliptic_block ? 0.12 : 0.02;
}

} // namespace

SplitPreconditioner::SplitPreconditioner(const Jacobian &jacobian, const Method *elliptic)
    : Operator(jacobian.tissue.map), jacobian(jacobian), elliptic(elliptic),
      n(jacobian.tissue.mesh.n_owned()), d(n), inverse_diagonal(n), load(n), v(n), step(n), product(n),
      elliptic_load(elliptic != nullptr ? n : 0)
{
}

void SplitPreconditioner::update()
{
  const PhaseTimer timer(Phase::smoother);
  const double *capacitance = jacobian.tissue.capacitance.data(), *rate = jacobian.rates().data();
  const double *diagonal = jacobian.stiffness_diagonal.data(),
               *magnitude = jacobian.first_row_magnitudes.data();
  float *const mass = d.data(), *const inverse = inverse_diagonal.data();
  float low = 1, high = 1; // A_i ≥ 0 gives the one, Gershgorin the other
#pragma omp simd reduction(min : low) reduction(max : high)
  for (int i = 0; i < n; ++i) {
    mass[i] = static_cast<float>(capacitance[i] * rate[i]);
    inverse[i] = 1 / (mass[i] + static_cast<float>(diagonal[i]));
    const float lower = mass[i] * inverse[i],
                upper = (mass[i] + static_cast<float>(magnitude[i])) * inverse[i];
    low = lower < low ? lower : low;
    high = upper > high ? upper : high;
  }
  double bounds[] = {-low, high * 1.001};
  reduce_in_place(communicator(), bounds, 2, MPI_MAX);
  largest = bounds[1];
  // Below the interval the polynomial stays positive, so a few small cells need not widen it.
  smallest = std::max(-bounds[0], largest / (highest_degree * highest_degree));
  const double needed = std::acosh(1 / wanted_error(elliptic != nullptr)) /
                        std::acosh((largest + smallest) / (largest - smallest));
  degree = std::clamp(static_cast<int>(std::ceil(needed)), 1, highest_degree);
}

void SplitPreconditioner::solve_first_block() const
{
  const double centre = (largest + smallest) / 2, radius = (largest - smallest) / 2;
  const float *const b = load.data(), *const mass = d.data(), *const inverse = inverse_diagonal.data();
  const float *const ax = product.data();
  float *const x = v.data(), *const dx = step.data();
  const auto first_weight = static_cast<float>(1 / centre);
#pragma omp simd
  for (int i = 0; i < n; ++i)
    x[i] = dx[i] = first_weight * inverse[i] * b[i];

  double rho = radius / centre;
  for (int k = 1; k < degree; ++k) {
    const double next_rho = 1 / (2 * centre / radius - rho);
    const auto momentum = static_cast<float>(next_rho * rho),
               weight = static_cast<float>(2 * next_rho / radius);
    rho = next_rho;
    jacobian.rounded_first_stiffness().multiply(x, product.data());
#pragma omp simd
    for (int i = 0; i < n; ++i) {
      dx[i] = momentum * dx[i] + weight * inverse[i] * (b[i] - ax[i] - mass[i] * x[i]);
      x[i] += dx[i];
    }
  }
}

void SplitPreconditioner::apply(const double *residual, double *correction) const
{
  const PhaseTimer timer(Phase::smoother);
  const auto to_float = [](double value) { return static_cast<float>(value); };
  std::transform(residual, residual + n, load.begin(), to_float);
  solve_first_block();
  if (elliptic == nullptr) {
    std::copy(v.begin(), v.end(), correction);
    return;
  }

  const SlicedMatrix<float> &intracellular = jacobian.rounded_first_stiffness();
  double *const u_e = correction + n;
  intracellular.multiply(v.data(), product.data());
  for (int i = 0; i < n; ++i)
    elliptic_load[i] = residual[i] + residual[n + i] - product[i];
  elliptic->apply(elliptic_load.data(), u_e);

  std::transform(u_e, u_e + n, v.begin(), to_float);
  intracellular.multiply(v.data(), product.data());
  for (int i = 0; i < n; ++i)
    load[i] -= product[i];
  solve_first_block();
  for (int i = 0; i < n; ++i)
    correction[i] = v[i] + u_e[i];
}

} // namespace dualbeat

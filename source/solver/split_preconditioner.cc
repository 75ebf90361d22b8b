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

template <class Real>
class BlockGaussSeidel final : public SplitPreconditioner {
public:
  BlockGaussSeidel(const Jacobian &jacobian, const Preconditioner *elliptic)
      : SplitPreconditioner(jacobian.tissue.map), jacobian(jacobian), elliptic(elliptic),
        n(jacobian.tissue.mesh.n_owned()), d(n), inverse_diagonal(n), load(n), v(n), step(n), product(n),
        elliptic_load(elliptic != nullptr ? n : 0)
  {
  }

  void update() override;
  void apply(const double *residual, double *correction) const override;

private:
  /// Sets `v` from `load`.
  void solve_first_block() const;

  const Jacobian &jacobian;
  const Preconditioner *elliptic;
  int n, degree = 1;
  double smallest = 1, largest = 1; ///< bounds on the spectrum after Jacobi scaling
  std::vector<Real> d, inverse_diagonal;
  mutable std::vector<Real> load, v, step, product;
  mutable Vector elliptic_load;
};

template <class Real>
void BlockGaussSeidel<Real>::update()
{
  const PhaseTimer timer(Phase::smoother);
  const double *capacitance = jacobian.tissue.capacitance().data(), *rate = jacobian.rates().data();
  const double *diagonal = jacobian.diagonal_of_v().data(),
               *magnitude = jacobian.row_magnitudes_of_v().data();
  Real *const mass = d.data(), *const inverse = inverse_diagonal.data();
  Real low = 1, high = 1; // a semidefinite stiffness gives the one, Gershgorin the other
#pragma omp simd reduction(min : low) reduction(max : high)
  for (int i = 0; i < n; ++i) {
    mass[i] = static_cast<Real>(capacitance[i] * rate[i]);
    inverse[i] = 1 / (mass[i] + static_cast<Real>(diagonal[i]));
    const Real lower = mass[i] * inverse[i], upper = (mass[i] + static_cast<Real>(magnitude[i])) * inverse[i];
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

template <class Real>
void BlockGaussSeidel<Real>::solve_first_block() const
{
  const double centre = (largest + smallest) / 2, radius = (largest - smallest) / 2;
  const Real *const b = load.data(), *const mass = d.data(), *const inverse = inverse_diagonal.data();
  const Real *const ax = product.data();
  Real *const x = v.data(), *const dx = step.data();
  const auto first_weight = static_cast<Real>(1 / centre);
#pragma omp simd
  for (int i = 0; i < n; ++i)
    x[i] = dx[i] = first_weight * inverse[i] * b[i];

  double rho = radius / centre;
  for (int k = 1; k < degree; ++k) {
    const double next_rho = 1 / (2 * centre / radius - rho);
    const auto momentum = static_cast<Real>(next_rho * rho),
               weight = static_cast<Real>(2 * next_rho / radius);
    rho = next_rho;
    jacobian.stiffness_of_v<Real>().multiply(x, product.data());
#pragma omp simd
    for (int i = 0; i < n; ++i) {
      dx[i] = momentum * dx[i] + weight * inverse[i] * (b[i] - ax[i] - mass[i] * x[i]);
      x[i] += dx[i];
    }
  }
}

template <class Real>
void BlockGaussSeidel<Real>::apply(const double *residual, double *correction) const
{
  const PhaseTimer timer(Phase::smoother);
  const auto to_real = [](double value) { return static_cast<Real>(value); };
  std::transform(residual, residual + n, load.begin(), to_real);
  solve_first_block();
  if (elliptic == nullptr) {
    std::copy(v.begin(), v.end(), correction);
    return;
  }

  const SlicedMatrix<Real> &intracellular = jacobian.first_stiffness<Real>();
  double *const u_e = correction + n;
  intracellular.multiply(v.data(), product.data());
  for (int i = 0; i < n; ++i)
    elliptic_load[i] = residual[i] + residual[n + i] - product[i];
  elliptic->apply(elliptic_load.data(), u_e);

  std::transform(u_e, u_e + n, v.begin(), to_real);
  intracellular.multiply(v.data(), product.data());
  for (int i = 0; i < n; ++i)
    load[i] -= product[i];
  solve_first_block();
  for (int i = 0; i < n; ++i)
    correction[i] = v[i] + u_e[i];
}

} // namespace

std::unique_ptr<SplitPreconditioner> make_split_preconditioner(const Jacobian &jacobian,
                                                               const Preconditioner *elliptic)
{
  if (jacobian.precision() == Precision::single)
    return std::make_unique<BlockGaussSeidel<float>>(jacobian, elliptic);
  return std::make_unique<BlockGaussSeidel<double>>(jacobian, elliptic);
}

} // namespace dualbeat

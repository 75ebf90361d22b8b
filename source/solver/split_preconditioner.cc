#include <dualbeat/solver/split_preconditioner.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/solver/first_block.h>

namespace dualbeat {
namespace {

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
        n(jacobian.tissue.mesh.n_owned()), first_block(jacobian, wanted_error(elliptic != nullptr)),
        load(first_block.padded_size()), v(load), product(n), elliptic_load(elliptic != nullptr ? n : 0)
  {
  }

  void update() override
  {
    const PhaseTimer timer(Phase::smoother);
    first_block.update();
  }
  void apply(const double *residual, double *correction) const override;

private:
  const Jacobian &jacobian;
  const Preconditioner *elliptic;
  int n;
  FirstBlock<Real> first_block;
  mutable std::vector<Real> load, v, product;
  mutable Vector elliptic_load;
};

template <class Real>
void BlockGaussSeidel<Real>::apply(const double *residual, double *correction) const
{
  const PhaseTimer timer(Phase::smoother);
  const auto to_real = [](double value) { return static_cast<Real>(value); };
  std::transform(residual, residual + n, load.begin(), to_real);
  first_block.solve(load.data(), v.data());
  if (elliptic == nullptr) {
    std::copy_n(v.begin(), n, correction);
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
  first_block.solve(load.data(), v.data());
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

#include <dualbeat/dual_primal/scaling.h>

#include <dualbeat/algebra/simd.h>

namespace dualbeat {
namespace {

class RhoScaling final : public Scaling {
public:
  RhoScaling(const Interface &interface, const std::vector<Substructure> &substructures)
  {
    for (int s = 0; s < size_of(substructures); ++s)
      for (const int i : interface.substructures()[s].boundary)
        weights.push_back(substructures[s].rho.empty() ? 1 : substructures[s].rho[i]);
    Vector total = weights;
    interface.sum(total);
    for (std::size_t k = 0; k < weights.size(); ++k)
      weights[k] /= total[k];
  }

  void apply(Vector &broken) const override
  {
    for (std::size_t k = 0; k < weights.size(); ++k)
      broken[k] *= weights[k];
  }
  void apply_transposed(Vector &broken) const override { apply(broken); }

private:
  Vector weights;
};

template <class Real>
class DeluxeScaling final : public Scaling {
public:
  DeluxeScaling(const Interface &interface, ClassMatrices minors)
  {
    ClassMatrices totals = interface.sum(minors);
    std::size_t size = lanes;
    for (const std::vector<DenseMatrix> &of_substructure : minors)
      for (const DenseMatrix &minor : of_substructure)
        size += minor.values.size();
    values.reserve(size);
    collectively(interface.communicator(), [&] {
      for (std::size_t s = 0; s < minors.size(); ++s)
        for (std::size_t c = 0; c < minors[s].size(); ++c) {
          const DenseMatrix minor = std::move(minors[s][c]),
                            block = inverse_spd(std::move(totals[s][c])) * minor;
          sizes.push_back(block.rows);
          values.insert(values.end(), block.values.begin(), block.values.end());
          input.resize(std::max<std::size_t>(input.size(), block.rows + lanes));
        }
    });
    values.resize(size);
  }

  // Loads run on into the next column. What they add there is dropped, or multiplied by zero.

  void apply(Vector &broken) const override
  {
    for_each_block(broken, [](const Real *block, int n, const Real *x, double *y) {
      for (int first = 0; first < n; first += lanes) {
        simd::Pack<Real> sum{};
        for (int j = 0; j < n; ++j)
          sum += simd::load<Real>(block + j * n + first) * x[j];
        for (int i = 0; i < std::min(lanes, n - first); ++i)
          y[first + i] = sum[i];
      }
    });
  }

  void apply_transposed(Vector &broken) const override
  {
    for_each_block(broken, [](const Real *block, int n, const Real *x, double *y) {
      for (int j = 0; j < n; ++j) {
        simd::Pack<Real> sum{};
        for (int first = 0; first < n; first += lanes)
          sum += simd::load<Real>(block + j * n + first) * simd::load<Real>(x + first);
        y[j] = simd::horizontal_sum<Real>(sum);
      }
    });
  }

private:
  static constexpr int lanes = simd::lanes<Real>;

  template <class Product>
  void for_each_block(Vector &broken, Product product) const
  {
    double *x = broken.data();
    const Real *block = values.data();
    for (const int n : sizes) {
      if (n == 1) {
        *x *= *block;
      } else {
        std::transform(x, x + n, input.begin(), [](double value) { return static_cast<Real>(value); });
        simd::store(&input[n], simd::Pack<Real>{});
        product(block, n, input.data(), x);
      }
      x += n;
      block += static_cast<std::size_t>(n) * n;
    }
  }

  std::vector<int> sizes;   ///< of the blocks, which tile the broken vector
  std::vector<Real> values; ///< block by block, column by column
  mutable std::vector<Real> input;
};

} // namespace

std::unique_ptr<Scaling> make_rho_scaling(const Interface &interface,
                                          const std::vector<Substructure> &substructures)
{
  return std::make_unique<RhoScaling>(interface, substructures);
}

std::unique_ptr<Scaling> make_deluxe_scaling(const Interface &interface, ClassMatrices schur_minors,
                                             Precision precision)
{
  if (precision == Precision::single)
    return std::make_unique<DeluxeScaling<float>>(interface, std::move(schur_minors));
  return std::make_unique<DeluxeScaling<double>>(interface, std::move(schur_minors));
}

} // namespace dualbeat

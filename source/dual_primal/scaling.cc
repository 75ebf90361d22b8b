#include <dualbeat/dual_primal/scaling.h>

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

class DeluxeScaling final : public Scaling {
public:
  DeluxeScaling(const Interface &interface, ClassMatrices minors)
  {
    ClassMatrices totals = interface.sum(minors);
    collectively(interface.communicator(), [&] {
      for (std::size_t s = 0; s < minors.size(); ++s)
        for (std::size_t c = 0; c < minors[s].size(); ++c) {
          const DenseMatrix minor = std::move(minors[s][c]);
          blocks.push_back(inverse_spd(std::move(totals[s][c])) * minor);
        }
    });
  }

  void apply(Vector &broken) const override
  {
    for_each_block(broken, [](const DenseMatrix &block, const double *x, double *y) {
      std::fill_n(y, block.rows, 0);
      for (int j = 0; j < block.columns; ++j)
        for (int i = 0; i < block.rows; ++i)
          y[i] += block(i, j) * x[j];
    });
  }

  void apply_transposed(Vector &broken) const override
  {
    for_each_block(broken, [](const DenseMatrix &block, const double *x, double *y) {
      for (int j = 0; j < block.columns; ++j)
        y[j] = local_dot(block.column(j), x, block.rows);
    });
  }

private:
  template <class Product>
  void for_each_block(Vector &broken, Product product) const
  {
    Vector input;
    double *values = broken.data();
    for (const DenseMatrix &block : blocks) {
      input.assign(values, values + block.rows);
      product(block, input.data(), values);
      values += block.rows;
    }
  }

  std::vector<DenseMatrix> blocks; ///< they tile the broken vector
};

} // namespace

std::unique_ptr<Scaling> make_rho_scaling(const Interface &interface,
                                          const std::vector<Substructure> &substructures)
{
  return std::make_unique<RhoScaling>(interface, substructures);
}

std::unique_ptr<Scaling> make_deluxe_scaling(const Interface &interface, ClassMatrices schur_minors)
{
  return std::make_unique<DeluxeScaling>(interface, std::move(schur_minors));
}

} // namespace dualbeat

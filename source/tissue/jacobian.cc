#include <dualbeat/tissue/jacobian.h>

#include <dualbeat/base/phase_timer.h>

namespace dualbeat {
namespace {

constexpr double swamping_ratio = 1e4;

template <class Real>
void multiply_blocks(const std::vector<SlicedMatrix<Real>> &blocks, int n, const double *x, double *y)
{
  for (const SlicedMatrix<Real> &block : blocks) {
    block.multiply(x, y);
    x += n;
    y += n;
  }
}

} // namespace

Jacobian::Jacobian(const Tissue &tissue, Precision precision)
    : Operator(tissue.map), first_row_magnitudes(tissue.mesh.n_owned()), tissue(tissue),
      n_nodes(tissue.mesh.n_owned()), node_rates(n_nodes)
{
  const PhaseTimer timer(Phase::assembly);
  for (int field = 0; field < tissue.n_fields; ++field) {
    const DistributedRows rows = assemble_rows(tissue.mesh, tissue.parts, field);
    exact.emplace_back(rows);
    if (precision == Precision::single)
      rounded.emplace_back(exact.back());
    const Vector diagonal = rows.matrix.diagonal();
    stiffness_diagonal.insert(stiffness_diagonal.end(), diagonal.begin(), diagonal.end());
    for (int i = 0; i < n_nodes && field == 0; ++i)
      rows.matrix.for_each_in_row(i, [&](int, double value) { first_row_magnitudes[i] += std::abs(value); });
  }
}

void Jacobian::set_slopes(double tau, const Vector &slopes)
{
  const double inverse_step = 1 / tau;
  for (int i = 0; i < n_nodes; ++i)
    node_rates[i] = inverse_step + slopes[i];
}

bool Jacobian::stiffness_swamps_membrane() const
{
  bool found = false;
  for (int i = 0; i < n_nodes; ++i)
    found |= stiffness_diagonal[i] > swamping_ratio * tissue.capacitance[i] * node_rates[i];
  return on_any_rank(communicator(), found);
}

bool Jacobian::membrane_swamps_stiffness() const
{
  bool found = false;
  for (int i = 0; i < n_nodes && tissue.n_fields == 2; ++i)
    found |= tissue.capacitance[i] * node_rates[i] > swamping_ratio * bulk_diagonal(i);
  return on_any_rank(communicator(), found);
}

void Jacobian::multiply_stiffness(const double *x, double *y) const
{
  const PhaseTimer timer(Phase::jacobian);
  multiply_blocks(exact, n_nodes, x, y);
}

void Jacobian::apply(const double *x, double *y) const
{
  const PhaseTimer timer(Phase::jacobian);
  if (rounded.empty())
    multiply_blocks(exact, n_nodes, x, y);
  else
    multiply_blocks(rounded, n_nodes, x, y);

  const int n = n_nodes;
  const double *capacitance = tissue.capacitance.data(), *rate = node_rates.data();
  if (tissue.n_fields == 1) {
    for (int i = 0; i < n; ++i)
      y[i] += capacitance[i] * rate[i] * x[i];
    return;
  }
#pragma omp simd
  for (int i = 0; i < n; ++i) {
    const double current = capacitance[i] * rate[i] * (x[i] - x[n + i]);
    y[i] += current;
    y[n + i] -= current;
  }
}

std::size_t Jacobian::bytes_per_product() const
{
  std::size_t bytes = 2 * sizeof(double) * (size() + n_nodes);
  for (std::size_t field = 0; field < exact.size(); ++field)
    bytes += rounded.empty() ? exact[field].bytes() : rounded[field].bytes();
  return bytes;
}

} // namespace dualbeat

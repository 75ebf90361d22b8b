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

Jacobian::Jacobian(const Tissue &tissue, Storage storage)
    : Operator(tissue.map), tissue(tissue), n_nodes(tissue.mesh.n_owned()), node_rates(n_nodes)
{
  set_storage(storage);
}

void Jacobian::set_storage(Storage storage)
{
  const PhaseTimer timer(Phase::assembly);
  rounded.clear();
  if (storage == Storage::sliced && !exact.empty())
    return;
  assembled.reset();
  exact.clear();
  diagonal.clear();
  magnitudes.assign(n_nodes, 0);
  std::vector<DistributedRows> blocks;
  for (int field = 0; field < tissue.n_fields; ++field) {
    DistributedRows rows = assemble_rows(tissue.mesh, tissue.parts(), field);
    const Vector of_field = rows.matrix.diagonal();
    diagonal.insert(diagonal.end(), of_field.begin(), of_field.end());
    if (field == 0)
      for (int i = 0; i < n_nodes; ++i)
        rows.matrix.for_each_in_row(i, [&](int, double value) { magnitudes[i] += std::abs(value); });
    if (storage == Storage::epetra)
      blocks.push_back(std::move(rows));
    else
      exact.emplace_back(rows);
    if (storage == Storage::rounded)
      rounded.emplace_back(exact.back());
  }
  if (storage == Storage::epetra) {
    assembled = std::make_unique<EpetraJacobian>(tissue, blocks);
    assembled->set_rates(node_rates);
  }
}

SparseMatrix Jacobian::gather() const
{
  if (assembled)
    return assembled->gather();
  Jacobian copy(tissue, Storage::epetra);
  copy.assembled->set_rates(node_rates);
  return copy.assembled->gather();
}

void Jacobian::set_slopes(double tau, const Vector &slopes)
{
  const double inverse_step = 1 / tau;
  for (int i = 0; i < n_nodes; ++i)
    node_rates[i] = inverse_step + slopes[i];
  if (assembled)
    assembled->set_rates(node_rates);
}

bool Jacobian::stiffness_swamps_membrane() const
{
  bool found = false;
  for (int i = 0; i < n_nodes; ++i)
    found |= diagonal[i] > swamping_ratio * tissue.capacitance()[i] * node_rates[i];
  return on_any_rank(communicator(), found);
}

bool Jacobian::membrane_swamps_stiffness() const
{
  if (tissue.n_fields == 1)
    return false;
  bool found = false;
  for (int i = 0; i < n_nodes; ++i)
    found |= tissue.capacitance()[i] * node_rates[i] > swamping_ratio * bulk_diagonal(i);
  return on_any_rank(communicator(), found);
}

void Jacobian::multiply_stiffness(const double *x, double *y) const
{
  const PhaseTimer timer(Phase::jacobian);
  if (assembled)
    return assembled->multiply_stiffness(x, y);
  multiply_blocks(exact, n_nodes, x, y);
}

void Jacobian::apply(const double *x, double *y) const
{
  const PhaseTimer timer(Phase::jacobian);
  if (assembled)
    return assembled->multiply(x, y);
  if (rounded.empty())
    multiply_blocks(exact, n_nodes, x, y);
  else
    multiply_blocks(rounded, n_nodes, x, y);

  const int n = n_nodes;
  const double *capacitance = tissue.capacitance().data(), *rate = node_rates.data();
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

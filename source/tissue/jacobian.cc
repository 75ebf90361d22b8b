#include <dualbeat/tissue/jacobian.h>

#include <dualbeat/base/phase_timer.h>

namespace dualbeat {
namespace {

constexpr double swamping_ratio = 1e4;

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
  const auto store = [&](const DistributedRows &rows) {
    if (storage != Storage::epetra)
      exact.emplace_back(rows);
    if (storage == Storage::rounded)
      rounded.emplace_back(exact.back());
  };
  const auto describe_v = [&](const SparseMatrix &matrix) {
    first_diagonal = matrix.diagonal();
    magnitudes.assign(n_nodes, 0);
    for (int i = 0; i < n_nodes; ++i)
      matrix.for_each_in_row(i, [&](int, double value) { magnitudes[i] += std::abs(value); });
  };
  const bool has_excess = tissue.n_matrices() > tissue.n_fields;
  Vector intracellular;
  for (int field = 0; field < tissue.n_fields; ++field) {
    const DistributedRows rows = field == 0
                                     ? assemble_rows(tissue.mesh, tissue.parts(), 0)
                                     : assemble_rows(tissue.conductor().mesh, tissue.conductor().parts(), 1);
    const Vector of_field = rows.matrix.diagonal();
    diagonal.insert(diagonal.end(), of_field.begin(), of_field.end());
    if (field == 0 && has_excess)
      intracellular = rows.matrix.values;
    else if (field == 0)
      describe_v(rows.matrix);
    store(rows);
  }
  if (has_excess) {
    DistributedRows rows = assemble_rows(tissue.mesh, tissue.parts(), 2);
    store(rows);
    add_scaled(rows.matrix.values, 1, intracellular);
    describe_v(rows.matrix);
    store(rows);
    v = excess = Vector(n_nodes);
  }
  if (storage == Storage::epetra) {
    assembled = std::make_unique<EpetraJacobian>(tissue);
    assembled->set_rates(node_rates);
  }
}

template <class Real>
void Jacobian::multiply_blocks(const double *x, double *y) const
{
  const int n = n_nodes;
  for (int field = 0; field < tissue.n_fields; ++field)
    blocks<Real>()[field].multiply(x + field * n, y + field * n);
  if (tissue.n_matrices() == tissue.n_fields)
    return;
  std::transform(x, x + n, x + n, v.begin(), std::minus<>());
  blocks<Real>()[2].multiply(v.data(), excess.data());
  for (int i = 0; i < n; ++i) {
    y[i] += excess[i];
    y[n + i] -= excess[i];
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
  multiply_blocks<double>(x, y);
}

void Jacobian::apply(const double *x, double *y) const
{
  const PhaseTimer timer(Phase::jacobian);
  multiply(x, y);
  for (const int row : tissue.held_rows())
    y[row] = 0;
}

void Jacobian::multiply(const double *x, double *y) const
{
  if (assembled)
    return assembled->multiply(x, y);
  if (rounded.empty())
    multiply_blocks<double>(x, y);
  else
    multiply_blocks<float>(x, y);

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
  for (int k = 0; k < tissue.n_matrices(); ++k)
    bytes += rounded.empty() ? exact[k].bytes() : rounded[k].bytes();
  return bytes;
}

} // namespace dualbeat

#include <dualbeat/models/jacobian.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/models/epetra_jacobian.h>

namespace dualbeat {
namespace {

constexpr double swamping_ratio = 1e4;

} // namespace

Jacobian::Jacobian(const TissueModel &model, Storage storage)
    : Operator(model.map), model(model), n_nodes(model.mesh.n_owned()), node_rates(n_nodes)
{
  set_storage(storage);
}

void Jacobian::set_storage(Storage storage)
{
  const PhaseTimer timer(Phase::assembly);
  rounded = {};
  if (storage == Storage::sliced && !exact.matrices.empty())
    return;
  epetra.reset();
  exact = {};
  diagonal.clear();
  std::vector<DistributedRows> for_epetra;
  DistributedRows of_v;
  for (const Stiffness which : model.stiffnesses) {
    DistributedRows rows = which == Stiffness::extracellular
                               ? assemble_rows(model.domain(), model.domain_locals(), which)
                               : assemble_rows(model.mesh, model.locals(), which);
    if (which == Stiffness::correction)
      of_v.matrix.add(rows.matrix);
    else
      for (const double entry : rows.matrix.diagonal())
        diagonal.push_back(entry);
    if (storage == Storage::epetra)
      for_epetra.push_back(rows);
    else
      exact.matrices.emplace(which, rows);
    if (which == Stiffness::inner)
      of_v = std::move(rows);
  }
  first_diagonal = of_v.matrix.diagonal();
  magnitudes.assign(n_nodes, 0);
  for (int i = 0; i < n_nodes; ++i)
    of_v.matrix.for_each_in_row(i, [&](int, double value) { magnitudes[i] += std::abs(value); });
  if (exact.matrices.count(Stiffness::correction) > 0)
    exact.corrected_inner.emplace(of_v);
  of_v = {};

  if (storage == Storage::epetra)
    epetra = std::make_shared<EpetraJacobian>(model, for_epetra, node_rates);
  if (storage == Storage::rounded) {
    rounded.matrices.insert(exact.matrices.begin(), exact.matrices.end());
    if (exact.corrected_inner)
      rounded.corrected_inner.emplace(*exact.corrected_inner);
  }
}

template <class Real>
void Jacobian::multiply_slices(const double *x, double *y) const
{
  const Layout &layout = model.layout;
  for (const auto &[which, matrix] : slices<Real>().matrices)
    if (which == Stiffness::correction) {
      layout.transmembrane_potential(x, v);
      corrective_current.resize(n_nodes);
      matrix.multiply(v.data(), corrective_current.data());
      for (const Potential &potential : layout.potentials)
        std::transform(corrective_current.begin(), corrective_current.end(), potential.in(y), potential.in(y),
                       [sign = potential.sign](double current, double sum) { return sum + sign * current; });
    } else {
      const Potential &potential = which == Stiffness::inner ? layout.inner() : layout.extracellular();
      matrix.multiply(potential.in(x), potential.in(y));
    }
}

std::shared_ptr<const EpetraJacobian> Jacobian::assembled() const
{
  if (epetra)
    return epetra;
  Jacobian copy(model, Storage::epetra);
  copy.epetra->set_rates(node_rates);
  return copy.epetra;
}

void Jacobian::set_rates(double shift, const Vector &slopes)
{
  for (int i = 0; i < n_nodes; ++i)
    node_rates[i] = shift + slopes[i];
  if (epetra)
    epetra->set_rates(node_rates);
}

bool Jacobian::stiffness_swamps_membrane() const
{
  bool found = false;
  for (int i = 0; i < n_nodes; ++i)
    found |= diagonal[i] > swamping_ratio * model.capacitance()[i] * node_rates[i];
  return on_any_rank(communicator(), found);
}

bool Jacobian::membrane_swamps_stiffness() const
{
  if (!model.layout.has_extracellular())
    return false;
  bool found = false;
  for (int i = 0; i < n_nodes; ++i)
    found |= model.capacitance()[i] * node_rates[i] > swamping_ratio * bulk_diagonal(i);
  return on_any_rank(communicator(), found);
}

void Jacobian::multiply_stiffness(const double *x, double *y) const
{
  const PhaseTimer timer(Phase::jacobian);
  if (epetra)
    return epetra->multiply(x, y, false);
  multiply_slices<double>(x, y);
}

void Jacobian::apply(const double *x, double *y) const
{
  const PhaseTimer timer(Phase::jacobian);
  multiply(x, y);
  model.clear_held_rows(y);
}

void Jacobian::multiply(const double *x, double *y) const
{
  if (epetra)
    return epetra->multiply(x, y, true);
  if (precision() == Precision::full)
    multiply_slices<double>(x, y);
  else
    multiply_slices<float>(x, y);

  const int n = n_nodes;
  const double *capacitance = model.capacitance().data(), *rate = node_rates.data();
  if (!model.layout.has_extracellular()) {
    for (int i = 0; i < n; ++i)
      y[i] += capacitance[i] * rate[i] * x[i];
    return;
  }
  const double *const x_e = model.layout.extracellular().in(x);
  double *const y_e = model.layout.extracellular().in(y);
#pragma omp simd
  for (int i = 0; i < n; ++i) {
    const double current = capacitance[i] * rate[i] * (x[i] - x_e[i]);
    y[i] += current;
    y_e[i] -= current;
  }
}

std::size_t Jacobian::bytes_per_product() const
{
  std::size_t bytes = 2 * sizeof(double) * (size() + n_nodes);
  for (const Stiffness which : model.stiffnesses)
    bytes += precision() == Precision::full ? exact.matrices.at(which).bytes()
                                            : rounded.matrices.at(which).bytes();
  return bytes;
}

} // namespace dualbeat

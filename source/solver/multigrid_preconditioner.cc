#include <dualbeat/solver/preconditioner.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/solver/multigrid.h>

#include <Epetra_MpiComm.h>

namespace dualbeat {
namespace {

/// The libraries need blocks of one size, so they get a u_i in the bath too. It is tied to u_e by this share
/// of the diagonal, which leaves the equations of the true unknowns as they are.
constexpr double filler_coupling = 0.01;

/// Gives the libraries an assembled, regular matrix in node blocks, on the ranks that own nodes.
class MultigridPreconditioner final : public Preconditioner {
public:
  MultigridPreconditioner(const Jacobian &jacobian, System system, const SolverParameters &parameters)
      : Preconditioner(map_of(jacobian, system)), jacobian(jacobian), parameters(parameters),
        conductor(jacobian.tissue.n_fields == 2 ? &jacobian.tissue.conductor() : nullptr),
        mesh(conductor != nullptr ? conductor->mesh : jacobian.tissue.mesh),
        coupled(system == System::jacobian),
        singular(conductor != nullptr && conductor->pieces().is_one_floating()), n_nodes(mesh.n_owned()),
        n_tissue(jacobian.tissue.mesh.n_owned()), block_size(coupled ? jacobian.tissue.n_fields : 1),
        load(1UL * block_size * n_nodes), solution(load), balanced(size())
  {
    MPI_Comm_split(communicator(), n_nodes > 0 ? 0 : MPI_UNDEFINED, 0, &working_ranks);
    for (int field = 0; field < (coupled ? jacobian.tissue.n_matrices() : 2); ++field)
      stiffness.push_back(
          assemble_rows(mesh, conductor != nullptr ? conductor->parts() : jacobian.tissue.parts(), field));
    numbers.resize(stiffness[0].columns->size());
    std::iota(numbers.begin(), numbers.end(), sum_over_lower_ranks(communicator(), n_nodes));
    stiffness[0].columns->update_ghosts(numbers.data());
    is_held.resize(numbers.size());
    if (conductor != nullptr)
      for (const int node : conductor->held_nodes())
        is_held[node] = 1;
    stiffness[0].columns->update_ghosts(is_held.data());
    rebuild();
    if (!coupled)
      stiffness.clear(); // the elliptic block is never rebuilt
  }

  ~MultigridPreconditioner() override
  {
    cycle.reset();
    // Freeing is collective, and a rank may be unwinding alone.
    if (working_ranks != MPI_COMM_NULL && std::uncaught_exceptions() == 0)
      MPI_Comm_free(&working_ranks);
  }
  MultigridPreconditioner(const MultigridPreconditioner &) = delete;
  MultigridPreconditioner &operator=(const MultigridPreconditioner &) = delete;

  void rebuild() override
  {
    const PhaseTimer timer(Phase::factorization);
    if (stiffness.empty())
      return;
    cycle.reset();
    collectively(communicator(), [&] { // it communicates only among the working ranks, which fail together
      if (n_nodes > 0)
        cycle = (parameters.method == SolverParameters::Method::ml ? make_ml : make_boomer_amg)(
            rows(), parameters.multigrid);
    });
  }

  void apply(const double *x, double *y) const override
  {
    const PhaseTimer timer(Phase::multigrid);
    const int offset = block_size == 2 ? n_tissue : 0; // of the last field
    std::copy_n(x, size(), balanced.begin());
    if (singular)
      remove_mean(OperatorDomainMap(), balanced.data());
    for (int i = 0; i < offset; ++i)
      load[2UL * i] = balanced[i];
    for (int i = 0; i < n_nodes; ++i)
      load[(i + 1) * block_size - 1] = balanced[offset + i];
    if (cycle)
      cycle->apply(load.data(), solution.data());
    for (int i = 0; i < offset; ++i)
      y[i] = solution[2UL * i];
    for (int i = 0; i < n_nodes; ++i)
      y[offset + i] = is_held[i] > 0 ? 0 : solution[(i + 1) * block_size - 1];
    if (singular)
      remove_mean(OperatorDomainMap(), y);
  }

  KrylovResult solve(const Vector &b, Vector &x, const KrylovSettings &settings) override
  {
    return krylov.solve(jacobian, *this, b, x, settings);
  }

private:
  double coupling(int node) const
  {
    return node < n_tissue ? jacobian.tissue.capacitance()[node] * jacobian.rates()[node]
                           : filler_coupling * jacobian.bulk_diagonal(node);
  }

  GlobalRows rows() const
  {
    GlobalRows result{Epetra_Map(-1, size_of(load), 0, Epetra_MpiComm(working_ranks)), {}, block_size};
    result.matrix.n_columns = result.map.NumGlobalElements();
    const auto column = [&](int node, int field) {
      return static_cast<int>(numbers[node]) * block_size + field;
    };
    std::vector<std::pair<int, double>> row;
    const auto is_cut = [&](int node, int field) { return field == block_size - 1 && is_held[node] > 0; };
    for (int i = 0; i < n_nodes; ++i)
      for (int field = 0; field < block_size; ++field) {
        row.clear();
        const auto add = [&](int j, int other, double value) {
          if ((j == i && other == field) || (value != 0 && !is_cut(i, field) && !is_cut(j, other)))
            row.emplace_back(column(j, other), value);
        };
        for (int other = 0; other < block_size; ++other) {
          for (int source = 0; source < size_of(stiffness); ++source)
            if (const int sign = coupled ? sign_in_block(source, field, other) : 1; sign != 0)
              stiffness[source].matrix.for_each_in_row(
                  i, [&](int j, double value) { add(j, other, sign * value); });
          if (coupled)
            add(i, other, other == field ? coupling(i) : -coupling(i));
        }
        // Shifting one diagonal entry makes the coarsest level regular, and changes no solution for a
        // balanced load.
        if (conductor != nullptr && field == block_size - 1 &&
            (singular ? numbers[i] == 0 : conductor->pieces().is_anchor(i)))
          add(i, field, jacobian.stiffness_diagonal()[n_tissue + i]);
        result.matrix.append_row(row);
      }
    return result;
  }

  const Jacobian &jacobian;
  const SolverParameters &parameters;
  const Conductor *conductor; ///< of the bidomain model
  const Mesh &mesh;
  bool coupled, singular;
  int n_nodes, n_tissue, block_size;
  MPI_Comm working_ranks = MPI_COMM_NULL;
  std::vector<DistributedRows> stiffness;
  Vector numbers; ///< of the columns' nodes, contiguous by rank
  Vector is_held; ///< of the same
  std::unique_ptr<Operator> cycle;
  Krylov krylov;
  mutable Vector load, solution, balanced;
};

/// Where d outweighs the conductivities, a cycle on the whole Jacobian cannot move u_i and u_e together, nor
/// with a bath. This adds a cycle on A_i + A_e, which does only that.
class MultigridOnBothSystems final : public Preconditioner {
public:
  MultigridOnBothSystems(const Jacobian &jacobian, const SolverParameters &parameters)
      : Preconditioner(jacobian.tissue.map), jacobian(jacobian),
        whole(jacobian, System::jacobian, parameters), elliptic(jacobian, System::elliptic_block, parameters),
        load(elliptic.size()), shift(elliptic.size())
  {
  }

  void rebuild() override { whole.rebuild(); }

  void apply(const double *x, double *y) const override
  {
    const int n = size() - elliptic.size();
    std::copy(x + n, x + size(), load.begin());
    std::transform(x, x + n, load.begin(), load.begin(), std::plus<>());
    whole.apply(x, y);
    elliptic.apply(load.data(), shift.data());
    std::transform(y, y + n, shift.begin(), y, std::plus<>());
    std::transform(shift.begin(), shift.end(), y + n, y + n, std::plus<>());
  }

  KrylovResult solve(const Vector &b, Vector &x, const KrylovSettings &settings) override
  {
    return krylov.solve(jacobian, *this, b, x, settings);
  }

private:
  const Jacobian &jacobian;
  MultigridPreconditioner whole, elliptic;
  Krylov krylov;
  mutable Vector load, shift;
};

} // namespace

std::unique_ptr<Preconditioner> make_multigrid_preconditioner(const Jacobian &jacobian, System system,
                                                              const SolverParameters &parameters)
{
  if (system == System::jacobian && jacobian.tissue.n_fields == 2 &&
      (jacobian.tissue.materials.has_high_contrast() || jacobian.tissue.discretization.has_bath() ||
       jacobian.membrane_swamps_stiffness()))
    return std::make_unique<MultigridOnBothSystems>(jacobian, parameters);
  return std::make_unique<MultigridPreconditioner>(jacobian, system, parameters);
}

} // namespace dualbeat

#include <dualbeat/solver/preconditioner.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/solver/multigrid.h>

#include <Epetra_MpiComm.h>

namespace dualbeat {
namespace {

/// Gives the libraries an assembled, regular matrix in node blocks, on the ranks that own nodes.
class MultigridPreconditioner final : public Preconditioner {
public:
  MultigridPreconditioner(const Jacobian &jacobian, System system, const SolverParameters &parameters)
      : Preconditioner(map_of(jacobian, system)), jacobian(jacobian), parameters(parameters),
        coupled(system == System::jacobian),
        singular(jacobian.tissue.n_fields == 2 && jacobian.tissue.pieces.count() == 1),
        n_nodes(jacobian.tissue.mesh.n_owned()), block_size(coupled ? jacobian.tissue.n_fields : 1),
        load(size()), solution(size())
  {
    MPI_Comm_split(communicator(), n_nodes > 0 ? 0 : MPI_UNDEFINED, 0, &working_ranks);
    for (int field = 0; field < (coupled ? jacobian.tissue.n_matrices() : 2); ++field)
      stiffness.push_back(assemble_rows(jacobian.tissue.mesh, jacobian.tissue.parts(), field));
    numbers.resize(stiffness[0].columns->size());
    std::iota(numbers.begin(), numbers.end(), sum_over_lower_ranks(communicator(), n_nodes));
    stiffness[0].columns->update_ghosts(numbers.data());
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
    for (int field = 0; field < block_size; ++field)
      for (int i = 0; i < n_nodes; ++i)
        load[i * block_size + field] = x[field * n_nodes + i];
    if (singular)
      remove_mean(OperatorDomainMap(), load.data());
    if (cycle)
      cycle->apply(load.data(), solution.data());
    if (singular)
      remove_mean(OperatorDomainMap(), solution.data());
    for (int field = 0; field < block_size; ++field)
      for (int i = 0; i < n_nodes; ++i)
        y[field * n_nodes + i] = solution[i * block_size + field];
  }

  KrylovResult solve(const Vector &b, Vector &x, const KrylovSettings &settings) override
  {
    return krylov.solve(jacobian, *this, b, x, settings);
  }

private:
  GlobalRows rows() const
  {
    GlobalRows result{Epetra_Map(-1, size(), 0, Epetra_MpiComm(working_ranks)), {}, block_size};
    result.matrix.n_columns = result.map.NumGlobalElements();
    const auto column = [&](int node, int field) {
      return static_cast<int>(numbers[node]) * block_size + field;
    };
    std::vector<std::pair<int, double>> row;
    for (int i = 0; i < n_nodes; ++i)
      for (int field = 0; field < block_size; ++field) {
        row.clear();
        for (int other = 0; other < block_size; ++other)
          for (int source = 0; source < size_of(stiffness); ++source)
            if (const int sign = coupled ? sign_in_block(source, field, other) : 1; sign != 0)
              stiffness[source].matrix.for_each_in_row(i, [&](int j, double value) {
                if (value != 0)
                  row.emplace_back(column(j, other), sign * value);
              });
        const double d = jacobian.tissue.capacitance()[i] * jacobian.rates()[i];
        if (coupled)
          for (int other = 0; other < block_size; ++other)
            row.emplace_back(column(i, other), other == field ? d : -d);
        result.matrix.append_row(row);
      }
    // Shifting one diagonal entry makes the coarsest level regular, and changes no solution for a balanced
    // load.
    for (int i = 0; jacobian.tissue.n_fields == 2 && i < n_nodes; ++i)
      if (singular ? numbers[i] == 0 : jacobian.tissue.pieces.is_anchor(i))
        result.matrix.at((i + 1) * block_size - 1, column(i, block_size - 1)) +=
            jacobian.stiffness_diagonal()[n_nodes + i];
    return result;
  }

  const Jacobian &jacobian;
  const SolverParameters &parameters;
  bool coupled, singular;
  int n_nodes, block_size;
  MPI_Comm working_ranks = MPI_COMM_NULL;
  std::vector<DistributedRows> stiffness;
  Vector numbers; ///< of the columns' nodes, contiguous by rank
  std::unique_ptr<Operator> cycle;
  Krylov krylov;
  mutable Vector load, solution;
};

/// Where d outweighs the conductivities, a cycle on the whole Jacobian cannot move u_i and u_e together. This
/// adds a cycle on A_i + A_e, which does only that.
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
    const int n = elliptic.size();
    std::transform(x, x + n, x + n, load.begin(), std::plus<>());
    whole.apply(x, y);
    elliptic.apply(load.data(), shift.data());
    for (double *field : {y, y + n})
      std::transform(field, field + n, shift.begin(), field, std::plus<>());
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
      (jacobian.tissue.materials.has_high_contrast() || jacobian.membrane_swamps_stiffness()))
    return std::make_unique<MultigridOnBothSystems>(jacobian, parameters);
  return std::make_unique<MultigridPreconditioner>(jacobian, system, parameters);
}

} // namespace dualbeat

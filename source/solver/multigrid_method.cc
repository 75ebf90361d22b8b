#include <dualbeat/solver/method.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/solver/multigrid.h>

#include <Epetra_MpiComm.h>

namespace dualbeat {
namespace {

/// Gives the libraries an assembled, regular matrix in node blocks, on the ranks that own nodes.
class MultigridMethod final : public Method {
public:
  MultigridMethod(const Jacobian &jacobian, System system, const SolverParameters &parameters)
      : Method(map_of(jacobian, system)), jacobian(jacobian), parameters(parameters),
        coupled(system == System::jacobian), singular(jacobian.tissue.n_fields == 2),
        n_nodes(jacobian.tissue.mesh.n_owned()), block_size(coupled ? jacobian.tissue.n_fields : 1),
        load(size()), solution(size())
  {
    MPI_Comm_split(communicator(), n_nodes > 0 ? 0 : MPI_UNDEFINED, 0, &working_ranks);
    for (int field = 0; field < jacobian.tissue.n_fields; ++field)
      stiffness.push_back(assemble_rows(jacobian.tissue.mesh, jacobian.tissue.parts, field));
    int first = 0;
    MPI_Exscan(&n_nodes, &first, 1, MPI_INT, MPI_SUM, communicator());
    numbers.resize(stiffness[0].columns->size());
    std::iota(numbers.begin(), numbers.end(), first);
    stiffness[0].columns->update_ghosts(numbers.data());
    rebuild();
    if (!coupled)
      stiffness.clear(); // the elliptic block is never rebuilt
  }

  ~MultigridMethod() override
  {
    cycle.reset();
    if (working_ranks != MPI_COMM_NULL)
      MPI_Comm_free(&working_ranks);
  }
  MultigridMethod(const MultigridMethod &) = delete;
  MultigridMethod &operator=(const MultigridMethod &) = delete;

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
        for (int source = 0; source < size_of(stiffness); ++source)
          stiffness[source].matrix.for_each_in_row(i, [&](int j, double value) {
            if (value != 0 && (!coupled || source == field))
              row.emplace_back(column(j, field), value);
          });
        const double d = jacobian.tissue.capacitance[i] * jacobian.rates()[i];
        for (int other = 0; other < block_size && coupled; ++other)
          row.emplace_back(column(i, other), other == field ? d : -d);
        result.matrix.append_row(row);
      }
    // A spring at one unknown makes the coarsest level regular, and carries no force under a balanced load.
    if (singular && rank_of(working_ranks) == 0)
      result.matrix.at(block_size - 1, block_size - 1) += jacobian.stiffness_diagonal[n_nodes];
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

} // namespace

std::unique_ptr<Method> make_multigrid_method(const Jacobian &jacobian, System system,
                                              const SolverParameters &parameters)
{
  return std::make_unique<MultigridMethod>(jacobian, system, parameters);
}

} // namespace dualbeat

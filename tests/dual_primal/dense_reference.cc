// BDDC equals a dense construction from its definition, FETI-DP has the same spectrum apart from 0 and 1, and
// the weights sum to the identity: for each scaling and primal space, with and without jumps.

#include <testing.h>

#include <dualbeat/dual_primal/bddc.h>
#include <dualbeat/dual_primal/feti_dp.h>

using namespace dualbeat;
using namespace testing;

namespace {

DenseMatrix sum(DenseMatrix a, double factor, const DenseMatrix &b)
{
  add_scaled(a.values, factor, b.values);
  return a;
}

DenseMatrix block(const DenseMatrix &a, const std::vector<int> &rows, const std::vector<int> &columns)
{
  DenseMatrix part(size_of(rows), size_of(columns));
  for (int j = 0; j < part.columns; ++j)
    for (int i = 0; i < part.rows; ++i)
      part(i, j) = a(rows[i], columns[j]);
  return part;
}

void set_block(DenseMatrix &a, const std::vector<int> &indices, const DenseMatrix &part)
{
  for (int j = 0; j < part.columns; ++j)
    for (int i = 0; i < part.rows; ++i)
      a(indices[i], indices[j]) = part(i, j);
}

DenseMatrix mean_remover(int n)
{
  DenseMatrix ones(n, n);
  ones.values.assign(ones.values.size(), 1);
  return sum(DenseMatrix::identity(n), -1.0 / n, ones);
}

/// Rows and columns in the order of `ids`, which are all of the operator's global indices.
DenseMatrix to_dense(const Operator &op, const std::vector<int> &ids)
{
  const Epetra_Map &map = op.OperatorDomainMap();
  DenseMatrix dense(size_of(ids), size_of(ids));
  Vector x(op.size()), y = x;
  for (int j = 0; j < dense.columns; ++j) {
    for (int i = 0; i < op.size(); ++i)
      x[i] = map.GID(i) == ids[j] ? 1 : 0;
    op.apply(x.data(), y.data());
    for (int i = 0; i < op.size(); ++i)
      dense(position_in(ids, map.GID(i)), j) = y[i];
  }
  reduce_in_place(op.communicator(), dense.values.data(), size_of(dense.values), MPI_SUM);
  return dense;
}

/// Shares nothing with the product but the substructure matrices.
class DenseBddc {
public:
  explicit DenseBddc(const SubstructuredProblem &serial)
  {
    std::map<int, std::vector<int>> sharers;
    for (int s = 0; s < size_of(serial.substructures); ++s)
      for (const int id : serial.substructures[s].dofs)
        sharers[id].push_back(s);
    int n_broken = 0;
    for (const auto &[id, list] : sharers)
      if (list.size() > 1) {
        ids.push_back(id);
        n_broken += size_of(list);
      }
    schur = DenseMatrix(n_broken, n_broken);
    restriction = DenseMatrix(n_broken, size_of(ids));

    for (int s = 0; s < size_of(serial.substructures); ++s) {
      const Substructure &local = serial.substructures[s];
      std::vector<int> interior, boundary, places;
      for (int i = 0; i < size_of(local.dofs); ++i) {
        const int id = local.dofs[i], place = size_of(rho);
        (sharers[id].size() > 1 ? boundary : interior).push_back(i);
        if (sharers[id].size() == 1)
          continue;
        places.push_back(place);
        restriction(place, position_in(ids, id)) = 1;
        rho.push_back(local.rho[i]);
        fields.push_back(local.fields[i]);
        classes[{contains(local.corners, i) ? id : -1, sharers[id]}][s][id] = place;
      }
      const SparseMatrix sparse = serial.matrices(s);
      DenseMatrix k(sparse.n_rows(), sparse.n_rows());
      for (int i = 0; i < k.rows; ++i)
        sparse.for_each_in_row(i, [&](int j, double value) { k(i, j) = value; });
      set_block(schur, places,
                sum(block(k, boundary, boundary), -1,
                    block(k, boundary, interior) * inverse_spd(block(k, interior, interior)) *
                        block(k, interior, boundary)));
    }
  }

  DenseMatrix schur_complement() const { return transposed(restriction) * schur * restriction; }

  DenseMatrix preconditioner(const DualPrimalSettings &settings) const
  {
    const int n = schur.rows;
    const DenseMatrix jumps = constraint_jumps(settings), identity = DenseMatrix::identity(n);
    const DenseMatrix violating = jumps * inverse_spd(gram(jumps)) * transposed(jumps);
    const DenseMatrix admissible = sum(mean_remover(n), -1, violating);
    const DenseMatrix inverse =
        admissible * inverse_spd(sum(admissible * schur * admissible, 1e-3, sum(identity, -1, admissible))) *
        admissible;
    const DenseMatrix scaled = transposed(weights(settings)) * restriction;
    return transposed(scaled) * inverse * scaled;
  }

  std::vector<int> ids;

private:
  using Places = std::map<int, int>; ///< in the broken vector, by global index

  static std::vector<int> listed(const Places &places)
  {
    std::vector<int> list;
    for (const auto &entry : places)
      list.push_back(entry.second);
    return list;
  }

  /// A column for each constraint and each sharer but the first.
  DenseMatrix constraint_jumps(const DualPrimalSettings &settings) const
  {
    DenseMatrix jumps(schur.rows, 0);
    for (const auto &[key, copies] : classes) {
      if (key.first < 0 && !(key.second.size() > 2 ? settings.edges : settings.faces))
        continue;
      const std::vector<int> first = listed(copies.begin()->second);
      for (auto copy = std::next(copies.begin()); copy != copies.end(); ++copy)
        for (int field = 0; field < 2; ++field) {
          if (!contains(pick(fields, first), field))
            continue;
          jumps.values.resize(jumps.values.size() + jumps.rows);
          const int column = jumps.columns++;
          for (const int place : first)
            jumps(place, column) = fields[place] == field ? 1 : 0;
          for (const int place : listed(copy->second))
            jumps(place, column) = fields[place] == field ? -1 : 0;
        }
    }
    return jumps;
  }

  DenseMatrix weights(const DualPrimalSettings &settings) const
  {
    DenseMatrix stiffness = schur, result(schur.rows, schur.rows);
    if (settings.scaling == ScalingType::rho) {
      stiffness = result;
      for (int i = 0; i < schur.rows; ++i)
        stiffness(i, i) = rho[i];
    }
    for (const auto &entry : classes) {
      const int size = size_of(entry.second.begin()->second);
      DenseMatrix total(size, size);
      for (const auto &copy : entry.second)
        total = sum(total, 1, block(stiffness, listed(copy.second), listed(copy.second)));
      for (const auto &copy : entry.second)
        set_block(result, listed(copy.second),
                  inverse_spd(total) * block(stiffness, listed(copy.second), listed(copy.second)));
    }
    return result;
  }

  DenseMatrix schur, restriction;
  Vector rho;
  std::vector<int> fields;
  /// By the vertex's index or -1 and the sharers, then by sharer.
  std::map<std::pair<int, std::vector<int>>, std::map<int, Places>> classes;
};

double relative_difference(const DenseMatrix &a, const DenseMatrix &b)
{
  const DenseMatrix project = mean_remover(a.rows);
  return largest_difference((project * a * project).values, (project * b * project).values) /
         largest_magnitude(b.values);
}

/// A user's scaling.
class EqualWeights final : public Scaling {
public:
  explicit EqualWeights(const Interface &interface) : sharers(interface.broken_size(), 1)
  {
    interface.sum(sharers);
  }
  void apply(Vector &broken) const override
  {
    std::transform(broken.begin(), broken.end(), sharers.begin(), broken.begin(), std::divides<>());
  }
  void apply_transposed(Vector &broken) const override { apply(broken); }

private:
  Vector sharers;
};

void compare(const std::string &name, const PartiallyAssembledSolver &core, const DenseBddc &reference,
             const DualPrimalSettings &settings)
{
  const Bddc bddc(core);
  const DenseMatrix schur = to_dense(bddc.schur_complement(), reference.ids);
  const DenseMatrix preconditioner = to_dense(bddc.interface_preconditioner(), reference.ids);
  check_small(name + ", Schur complement", relative_difference(schur, reference.schur_complement()), 1e-10);
  check_small(name + ", BDDC", relative_difference(preconditioner, reference.preconditioner(settings)), 1e-7);

  const FetiDp feti_dp(core);
  const std::vector<int> multipliers =
      index_range(feti_dp.dual_operator().OperatorDomainMap().NumGlobalElements());
  const Vector primal = eigenvalue_moduli(mean_remover(schur.rows) * preconditioner * schur);
  const Vector dual = eigenvalue_moduli(to_dense(feti_dp.dirichlet_preconditioner(), multipliers) *
                                        to_dense(feti_dp.dual_operator(), multipliers));
  const auto above_one = [](const Vector &spectrum) {
    return Vector(spectrum.begin() + position_in(spectrum, 1 + 1e-5), spectrum.end());
  };
  check(name + ", eigenvalues from 1",
        primal[0] < 1e-6 && std::abs(primal[1] - 1) < 1e-6 && dual[position_in(dual, 1e-6)] > 1 - 1e-6);
  check_small(name + ", FETI-DP's spectrum", largest_difference(above_one(primal), above_one(dual)), 1e-6);

  std::mt19937 generator(2);
  const Vector continuous = random_vector(core.interface().map().NumMyElements(), generator);
  Vector broken(core.interface().broken_size()), averaged = continuous;
  core.interface().distribute(continuous.data(), broken.data());
  core.scaling().apply(broken);
  core.interface().assemble(broken.data(), averaged.data());
  check_small(name + ", weights sum to the identity", largest_difference(averaged, continuous), 1e-12);
}

} // namespace

void run_test(MPI_Comm comm)
{
  const auto with_jump = [](const std::string &factor) {
    return Settings{"Geometry/Type=ellipsoid", "Geometry/Cells=5,5,5", "DD/Subdomains=2,2,2",
                    "Region Odd/Shape=checkerboard", "Region Odd/Conductivity factor=" + factor};
  };
  for (const std::string factor : {"1", "1e4"}) {
    const Problem problem(comm, with_jump(factor)), serial(MPI_COMM_SELF, with_jump(factor));
    const DenseBddc reference(serial.substructured());
    for (const ScalingType scaling : {ScalingType::rho, ScalingType::deluxe})
      for (const std::string space : {"V", "V+E", "V+E+F"}) {
        const DualPrimalSettings settings{space != "V", space == "V+E+F", scaling};
        compare(concat("jump ", factor, scaling == ScalingType::rho ? ", rho, " : ", deluxe, ", space),
                {problem.substructured(), settings}, reference, settings);
      }
  }

  const Problem problem(comm, with_jump("10")), serial(MPI_COMM_SELF, with_jump("10"));
  SubstructuredProblem unweighted = serial.substructured();
  for (Substructure &local : unweighted.substructures)
    local.rho.assign(local.rho.size(), 1);
  PartiallyAssembledSolver core(problem.substructured(), {});
  core.set_scaling(std::make_unique<EqualWeights>(core.interface()));
  compare("jump 10, a user's scaling", core, DenseBddc(unweighted), {});
}

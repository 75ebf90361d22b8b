#include <dualbeat/discretization/assembly.h>

#include <dualbeat/discretization/corrected_stiffness.h>
#include <dualbeat/discretization/function_space.h>

#include <deal.II/lac/full_matrix.h>

namespace dualbeat {
namespace {

using Gradient = dealii::Tensor<1, 3>;

/// An entry this far below its row's and column's diagonal is rounding in the vertices. As an exact zero, it
/// costs the products nothing.
constexpr double negligible_entry = 1e-11;

/// Removes rounding from a stiffness matrix.
void tidy(dealii::FullMatrix<double> &matrix)
{
  const auto n = static_cast<int>(matrix.m());
  for (int a = 0; a < n; ++a)
    for (int b = 0; b < a; ++b) {
      const bool negligible = std::pow(matrix(a, b) / negligible_entry, 2) < matrix(a, a) * matrix(b, b);
      matrix(a, b) = matrix(b, a) = negligible ? 0 : matrix(a, b);
    }
  for (int a = 0; a < n; ++a) { // constants stay in the kernel
    matrix(a, a) = 0;
    matrix(a, a) = -std::accumulate(&matrix(a, 0), &matrix(a, 0) + n, 0.0);
  }
}

/// One cell's lumped masses and stiffness matrices.
class CellIntegrator {
public:
  CellIntegrator(const FunctionSpace &space, const Mesh &mesh, QuadratureRule rule)
      : space(space), mesh(mesh), n(mesh.nodes_per_cell),
        values(space.mapping(), space.element(),
               rule == QuadratureRule::gauss ? space.gauss_quadrature() : space.nodal_quadrature(), flags),
        weights(values.n_quadrature_points), gradients(weights.size(), std::vector<Gradient>(n)),
        varying(weights.size()), masses(n), matrix(n, n), corrected(mesh)
  {
    if (rule == QuadratureRule::corrected_nodal)
      exact.emplace(space.mapping(), space.element(), space.gauss_quadrature(), flags);
    for (const unsigned q : values.quadrature_point_indices())
      for (int a = 0; a < n; ++a)
        if (exact || space.element().shape_grad(a, values.get_quadrature().point(q)).norm() > 1e-12)
          varying[q].push_back(a);
  }

  /// Whether two shape functions meet at any quadrature point. Under the nodal rule, opposite corners do not.
  bool couples(int a, int b) const
  {
    return std::any_of(varying.begin(), varying.end(),
                       [&](const auto &at) { return contains(at, a) && contains(at, b); });
  }

  void reinit(int c)
  {
    cell = c;
    values.reinit(space.cell(c));
    for (const unsigned q : values.quadrature_point_indices()) {
      weights[q] = values.JxW(q);
      for (const int a : varying[q])
        gradients[q][a] = values.shape_grad(a, q);
    }
    if (exact)
      exact->reinit(space.cell(c));
    const dealii::FEValues<3> &for_masses = exact ? *exact : values;
    for (int a = 0; a < n; ++a) {
      masses[a] = 0;
      for (const unsigned q : for_masses.quadrature_point_indices())
        masses[a] += for_masses.shape_value(a, q) * for_masses.JxW(q);
    }
    volume = std::accumulate(masses.begin(), masses.end(), 0.0);
    if (exact)
      correct();
  }

  const std::vector<double> &lumped_masses() const { return masses; }

  /// Valid until the next call.
  const dealii::FullMatrix<double> &stiffness(const Vec3 &sigma)
  {
    matrix = 0;
    for (const unsigned q : values.quadrature_point_indices()) {
      const dealii::SymmetricTensor<2, 3> tensor = weights[q] * conductivity_at(values, q, mesh, cell, sigma);
      for (const int a : varying[q]) {
        const Gradient flux = tensor * gradients[q][a];
        for (const int b : varying[q])
          matrix(a, b) += flux * gradients[q][b];
      }
    }
    tidy(matrix);
    return matrix;
  }

  /// The monodomain's with the front correction; for the bidomain, what the correction adds to that. Valid
  /// until the next call.
  const dealii::FullMatrix<double> &corrected_stiffness(const FrontModel &model, double capacitance,
                                                        FrontFitQuality &quality)
  {
    std::array<Vec3, 8> mean_gradients;
    for (const unsigned q : values.quadrature_point_indices())
      for (const int a : varying[q])
        mean_gradients[a] +=
            weights[q] / volume * Vec3(gradients[q][a][0], gradients[q][a][1], gradients[q][a][2]);
    std::array<bool, 3> is_thin{};
    if (space.has_hexahedra())
      for (int d = 0; d < 3; ++d)
        is_thin[d] = space.cell(cell)->at_boundary(2 * d) && space.cell(cell)->at_boundary(2 * d + 1);
    const FrontFit fit = corrected.fit(cell, model, is_thin, mean_gradients);
    quality = fit.quality;

    if (model.is_bidomain)
      stiffness(capacitance * model.diffusivity());
    else
      matrix = 0;
    for (int a = 0; a < n; ++a)
      for (int b = 0; b < n; ++b)
        matrix(a, b) = capacitance * volume * fit.matrix[a][b] - matrix(a, b);
    tidy(matrix);
    return matrix;
  }

private:
  void correct()
  {
    weights = masses;
    for (int a = 0; a < n; ++a) {
      Gradient missing;
      for (const unsigned q : exact->quadrature_point_indices())
        missing += exact->JxW(q) * exact->shape_grad(a, q);
      for (int q = 0; q < n; ++q)
        missing -= weights[q] * gradients[q][a];
      for (int q = 0; q < n; ++q)
        gradients[q][a] += missing / volume;
    }
  }

  inline static const dealii::UpdateFlags flags =
      dealii::update_values | dealii::update_gradients | dealii::update_JxW_values;

  const FunctionSpace &space;
  const Mesh &mesh;
  int n, cell = 0;
  double volume = 0;
  dealii::FEValues<3> values;
  std::optional<dealii::FEValues<3>> exact; ///< for the corrected rule
  std::vector<double> weights;
  std::vector<std::vector<Gradient>> gradients; ///< by quadrature point and shape function
  std::vector<std::vector<int>> varying; ///< by quadrature point, the shape functions with a gradient there
  std::vector<double> masses;
  dealii::FullMatrix<double> matrix;
  CorrectedStiffness corrected;
};

/// The sparsity pattern of some cells, and where each cell's entries stand in it. Equal boxes share one.
struct CellPattern {
  using Pairs = std::vector<std::pair<int, int>>;

  CellPattern() = default;
  CellPattern(std::vector<int> local_cell_nodes, int corners, int n_nodes, const Pairs &pairs)
      : cell_nodes(std::move(local_cell_nodes))
  {
    std::vector<MatrixEntry> entries;
    for (int first = 0; first < size_of(cell_nodes); first += corners)
      for (const auto &[a, b] : pairs)
        entries.push_back({cell_nodes[first + a], cell_nodes[first + b], 0});
    zero = SparseMatrix::from_entries(n_nodes, n_nodes, entries);
    for (const MatrixEntry &entry : entries)
      places.push_back(static_cast<int>(&zero.at(entry.row, entry.column) - zero.values.data()));
  }

  std::vector<int> cell_nodes, places;
  SparseMatrix zero;
};

/// Numbers a substructure's nodes as its cells meet them, and returns the cells in those numbers. `scratch`
/// has a -1 for each node, before and after.
std::vector<int> number_locally(const Mesh &mesh, const MeshPart &part, std::vector<int> &nodes,
                                std::vector<int> &scratch)
{
  std::vector<int> cell_nodes;
  for (int c = part.first_cell; c < part.end_cell; ++c)
    for (int a = 0; a < mesh.nodes_per_cell; ++a) {
      const int node = mesh.cell(c)[a];
      if (scratch[node] < 0) {
        scratch[node] = size_of(nodes);
        nodes.push_back(node);
      }
      cell_nodes.push_back(scratch[node]);
    }
  for (const int node : nodes)
    scratch[node] = -1;
  return cell_nodes;
}

} // namespace

Assembly assemble_substructures(const FunctionSpace &space, const Mesh &mesh, QuadratureRule rule,
                                int n_fields, const ConductivityField &conductivity,
                                const std::optional<FrontField> &fronts)
{
  CellIntegrator integrator(space, mesh, rule);
  CellPattern::Pairs pairs;
  for (int a = 0; a < mesh.nodes_per_cell; ++a)
    for (int b = 0; b < mesh.nodes_per_cell; ++b)
      if (fronts || integrator.couples(a, b))
        pairs.emplace_back(a, b);

  Assembly assembly;
  std::vector<double> &volumes = assembly.corner_volumes;
  volumes.reserve(mesh.cell_nodes.size());
  assembly.fits.resize(fronts ? mesh.n_cells() : 0);
  const int n_matrices = fronts && n_fields == 2 ? 3 : n_fields;
  std::vector<int> scratch(mesh.points.size(), -1);
  CellPattern pattern;
  for (const MeshPart &part : mesh.parts) {
    PartMatrices &local = assembly.parts.emplace_back();
    if (std::vector<int> cell_nodes = number_locally(mesh, part, local.nodes, scratch);
        cell_nodes != pattern.cell_nodes)
      pattern = CellPattern(std::move(cell_nodes), mesh.nodes_per_cell, size_of(local.nodes), pairs);
    local.stiffness.assign(n_matrices, pattern.zero);
    const int *places = pattern.places.data();
    for (int c = part.first_cell; c < part.end_cell; ++c, places += pairs.size()) {
      integrator.reinit(c);
      volumes.insert(volumes.end(), integrator.lumped_masses().begin(), integrator.lumped_masses().end());
      const auto add_to = [&](SparseMatrix &sum, const dealii::FullMatrix<double> &matrix) {
        for (std::size_t k = 0; k < pairs.size(); ++k)
          sum.values[places[k]] += matrix(pairs[k].first, pairs[k].second);
      };
      const FrontModel *const model = fronts ? fronts->model_of(c) : nullptr;
      if (model != nullptr)
        add_to(local.stiffness.back(),
               integrator.corrected_stiffness(*model, fronts->capacitance, assembly.fits[c]));
      if (model == nullptr || model->is_bidomain)
        for (int field = 0; field < n_fields; ++field)
          add_to(local.stiffness[field], integrator.stiffness(conductivity(c, field)));
    }
  }
  return assembly;
}

double nodal_volume_error(const FunctionSpace &space, const Mesh &mesh)
{
  dealii::FEValues<3> nodal(space.mapping(), space.element(), space.nodal_quadrature(),
                            dealii::update_JxW_values),
      exact(space.mapping(), space.element(), space.gauss_quadrature(), dealii::update_JxW_values);
  double largest = 0;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const auto volume = [&](dealii::FEValues<3> &values) {
      values.reinit(space.cell(c));
      return std::accumulate(values.get_JxW_values().begin(), values.get_JxW_values().end(), 0.0);
    };
    largest = std::max(largest, std::abs(volume(nodal) / volume(exact) - 1));
  }
  return global_max(mesh.communicator(), largest);
}

} // namespace dualbeat

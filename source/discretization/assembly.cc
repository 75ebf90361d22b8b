#include <dualbeat/discretization/assembly.h>

#include <dualbeat/discretization/cell_values.h>
#include <dualbeat/discretization/corrected_stiffness.h>

namespace dualbeat {
namespace {

using CellMatrix = Square<most_corners>;
using CornerPairs = std::vector<std::pair<int, int>>;

/// An entry this far below its row's and column's diagonal is rounding in the vertices. As an exact zero, it
/// costs the products nothing.
constexpr double negligible_entry = 1e-11;
/// Those whose volume the nodal rule can miss.
constexpr std::array skewable_kinds{CellKind::prism, CellKind::hexahedron};

/// Removes rounding from a stiffness matrix.
void tidy(CellMatrix &matrix, int n)
{
  for (int a = 0; a < n; ++a)
    for (int b = 0; b < a; ++b) {
      const bool negligible = std::pow(matrix[a][b] / negligible_entry, 2) < matrix[a][a] * matrix[b][b];
      matrix[a][b] = matrix[b][a] = negligible ? 0 : matrix[a][b];
    }
  for (int a = 0; a < n; ++a) { // constants stay in the kernel
    matrix[a][a] = 0;
    matrix[a][a] = -std::accumulate(matrix[a].begin(), matrix[a].begin() + n, 0.0);
  }
}

/// The lumped masses and stiffness matrices of one cell after another, all of one kind.
class CellIntegrator {
public:
  CellIntegrator(const FunctionSpace &space, const Mesh &mesh, const ReferenceElement &element,
                 QuadratureRule rule, bool couples_all)
      : n(element.shape.size()),
        values(space, mesh, element.kind, rule == QuadratureRule::gauss ? element.gauss : element.nodal),
        weights(values.n_points), gradients(values.n_points), varying(values.n_points), masses(n),
        corrected(mesh)
  {
    if (rule == QuadratureRule::corrected_nodal && contains(skewable_kinds, element.kind))
      exact.emplace(space, mesh, element.kind, element.gauss);
    for (int q = 0; q < values.n_points; ++q)
      for (int a = 0; a < n; ++a)
        if (exact || values.varies(a, q))
          varying[q].push_back(a);
    for (int a = 0; a < n; ++a)
      for (int b = 0; b < n; ++b)
        if (couples_all || std::any_of(varying.begin(), varying.end(),
                                       [&](const auto &at) { return contains(at, a) && contains(at, b); }))
          coupled.emplace_back(a, b);
  }

  /// The shape functions that meet at a quadrature point. Under the nodal rule, opposite corners do not.
  const CornerPairs &pairs() const { return coupled; }

  void reinit(int c)
  {
    cell = c;
    values.reinit(c);
    for (int q = 0; q < values.n_points; ++q) {
      weights[q] = values.weight(q);
      for (const int a : varying[q])
        gradients[q][a] = values.gradient(a, q);
    }
    if (exact)
      exact->reinit(c);
    const CellValues &for_masses = exact ? *exact : values;
    for (int a = 0; a < n; ++a) {
      masses[a] = 0;
      for (int q = 0; q < for_masses.n_points; ++q)
        masses[a] += for_masses.value(a, q) * for_masses.weight(q);
    }
    volume = std::accumulate(masses.begin(), masses.end(), 0.0);
    if (exact)
      correct();
  }

  const std::vector<double> &lumped_masses() const { return masses; }

  CellMatrix stiffness(const Vec3 &sigma) const
  {
    CellMatrix matrix{};
    for (int q = 0; q < values.n_points; ++q) {
      const Tangents tensor = values.conductivity(q, weights[q] * sigma);
      for (const int a : varying[q]) {
        const Vec3 flux = combine(tensor, gradients[q][a]);
        for (const int b : varying[q])
          matrix[a][b] += dot(flux, gradients[q][b]);
      }
    }
    tidy(matrix, n);
    return matrix;
  }

  /// The monodomain's with the front correction; for the bidomain, what the correction adds to that.
  CellMatrix corrected_stiffness(const FrontModel &model, double capacitance, FrontFitQuality &quality)
  {
    std::array<Vec3, most_corners> mean_gradients;
    for (int q = 0; q < values.n_points; ++q)
      for (const int a : varying[q])
        mean_gradients[a] += weights[q] / volume * gradients[q][a];
    const FrontFit fit = corrected.fit(cell, model, mean_gradients);
    quality = fit.quality;

    CellMatrix matrix = model.is_bidomain ? stiffness(capacitance * model.diffusivity()) : CellMatrix{};
    for (int a = 0; a < n; ++a)
      for (int b = 0; b < n; ++b)
        matrix[a][b] = capacitance * volume * fit.matrix[a][b] - matrix[a][b];
    tidy(matrix, n);
    return matrix;
  }

private:
  void correct()
  {
    weights = masses;
    for (int a = 0; a < n; ++a) {
      Vec3 missing;
      for (int q = 0; q < exact->n_points; ++q)
        missing += exact->weight(q) * exact->gradient(a, q);
      for (int q = 0; q < n; ++q)
        missing += -weights[q] * gradients[q][a];
      for (int q = 0; q < n; ++q)
        gradients[q][a] += 1 / volume * missing;
    }
  }

  int n, cell = 0;
  double volume = 0;
  CellValues values;
  std::optional<CellValues> exact; ///< for the corrected rule
  std::vector<double> weights;
  std::vector<std::array<Vec3, most_corners>> gradients; ///< by quadrature point and shape function
  std::vector<std::vector<int>> varying; ///< by quadrature point, the shape functions with a gradient there
  CornerPairs coupled;
  std::vector<double> masses;
  CorrectedStiffness corrected;
};

using Integrators = std::map<CellKind, CellIntegrator>;

/// The sparsity pattern of some cells, and where each cell's entries stand in it. Equal boxes share one.
struct CellPattern {
  CellPattern() = default;
  CellPattern(std::vector<CellKind> cell_kinds, std::vector<int> local_cell_nodes, int n_nodes,
              const Integrators &integrators)
      : kinds(std::move(cell_kinds)), cell_nodes(std::move(local_cell_nodes))
  {
    std::vector<MatrixEntry> entries;
    const int *nodes = cell_nodes.data();
    for (const CellKind kind : kinds) {
      for (const auto &[a, b] : integrators.at(kind).pairs())
        entries.push_back({nodes[a], nodes[b], 0});
      nodes += shape_of(kind).size();
    }
    zero = SparseMatrix::from_entries(n_nodes, n_nodes, entries);
    for (const MatrixEntry &entry : entries)
      places.push_back(static_cast<int>(&zero.at(entry.row, entry.column) - zero.values.data()));
  }

  std::vector<CellKind> kinds;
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
    for (const int node : mesh.cell(c)) {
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
  Integrators integrators;
  for (const CellKind kind : mesh.kinds)
    integrators.try_emplace(kind, space, mesh, ReferenceElement::of(kind), rule, fronts.has_value());

  Assembly assembly;
  std::vector<double> &volumes = assembly.corner_volumes;
  volumes.reserve(mesh.cell_nodes.size());
  assembly.fits.resize(fronts ? mesh.n_cells() : 0);
  const int n_matrices = fronts && n_fields == 2 ? 3 : n_fields;
  std::vector<int> scratch(mesh.points.size(), -1);
  CellPattern pattern;
  for (const MeshPart &part : mesh.parts) {
    PartMatrices &local = assembly.parts.emplace_back();
    std::vector<CellKind> kinds(mesh.kinds.begin() + part.first_cell, mesh.kinds.begin() + part.end_cell);
    if (std::vector<int> cell_nodes = number_locally(mesh, part, local.nodes, scratch);
        cell_nodes != pattern.cell_nodes || kinds != pattern.kinds)
      pattern = CellPattern(std::move(kinds), std::move(cell_nodes), size_of(local.nodes), integrators);
    local.stiffness.assign(n_matrices, pattern.zero);
    const int *places = pattern.places.data();
    for (int c = part.first_cell; c < part.end_cell; ++c) {
      CellIntegrator &integrator = integrators.at(mesh.kinds[c]);
      const CornerPairs &pairs = integrator.pairs();
      integrator.reinit(c);
      volumes.insert(volumes.end(), integrator.lumped_masses().begin(), integrator.lumped_masses().end());
      const auto add_to = [&](SparseMatrix &sum, const CellMatrix &matrix) {
        for (std::size_t k = 0; k < pairs.size(); ++k)
          sum.values[places[k]] += matrix[pairs[k].first][pairs[k].second];
      };
      const std::optional<FrontModel> model = fronts ? fronts->model_of(c) : std::nullopt;
      if (model)
        add_to(local.stiffness.back(),
               integrator.corrected_stiffness(*model, fronts->capacitance, assembly.fits[c]));
      if (!model || model->is_bidomain)
        for (int field = 0; field < n_fields; ++field)
          add_to(local.stiffness[field], integrator.stiffness(conductivity(c, field)));
      places += pairs.size();
    }
  }
  return assembly;
}

double nodal_volume_error(const FunctionSpace &space, const Mesh &mesh)
{
  MixedCellValues nodal(space, mesh, &ReferenceElement::nodal), exact(space, mesh, &ReferenceElement::gauss);
  const auto volume = [](const CellValues &values) {
    double sum = 0;
    for (int q = 0; q < values.n_points; ++q)
      sum += values.weight(q);
    return sum;
  };
  double largest = 0;
  for (int c = 0; c < mesh.n_cells(); ++c)
    if (contains(skewable_kinds, mesh.kinds[c]))
      largest = std::max(largest, std::abs(volume(nodal.on(c)) / volume(exact.on(c)) - 1));
  return global_max(mesh.communicator(), largest);
}

} // namespace dualbeat

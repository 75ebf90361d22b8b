#include <dualbeat/tissue/substructuring.h>

namespace dualbeat {
namespace {

/// Whether a part's row has an unknown of a field.
using HasField = std::function<bool(int part, int row, int field)>;

/// A node's rho is the largest conductivity in the cells at it: the paper's, if that is constant on the
/// substructure.
std::vector<Substructure> substructures(const Mesh &mesh, const std::vector<PartMatrices> &parts,
                                        int n_fields, const ConductivityField &conductivity,
                                        const HasField &has_field = {})
{
  constexpr double least_rho = 1e-12;
  std::vector<Substructure> result(mesh.parts.size());
  std::vector<Vector> rho(n_fields, Vector(mesh.points.size(), least_rho));
  for (int s = 0; s < size_of(result); ++s) {
    for (int c = mesh.parts[s].first_cell; c < mesh.parts[s].end_cell; ++c)
      for (int field = 0; field < n_fields; ++field) {
        const Vec3 sigma = conductivity(c, field);
        for (const int node : mesh.cell(c)) {
          double &at_node = rho[field][node];
          at_node = std::max({at_node, sigma[0], sigma[1], sigma[2]});
        }
      }
    Substructure &local = result[s];
    for (int i = 0; i < size_of(parts[s].nodes); ++i)
      for (int field = 0; field < n_fields; ++field) {
        if (has_field && !has_field(s, i, field))
          continue;
        const int node = parts[s].nodes[i];
        if (!mesh.is_box_corner.empty() && mesh.is_box_corner[node])
          local.corners.push_back(size_of(local.dofs));
        local.dofs.push_back(n_fields * mesh.nodes->id_of(node) + field);
        local.fields.push_back(field);
        local.coordinates.push_back(mesh.points[node]);
        local.rho.push_back(std::exchange(rho[field][node], least_rho));
      }
  }
  return result;
}

/// Anchors the floating pieces, and cuts off the held nodes. `rows` are those of u_e at the part's nodes.
void make_regular(SparseMatrix &matrix, const Conductor &conductor, int part, const std::vector<int> &rows)
{
  const PartMatrices &local = conductor.parts()[part];
  for (int i = 0; i < size_of(rows); ++i)
    if (const int row = rows[i]; conductor.pieces().is_anchor(local.nodes[i]))
      matrix.at(row, row) += local.stiffness[1].diagonal()[i];
    else if (conductor.is_held(local.nodes[i]))
      for (int k = matrix.row_start[row]; k < matrix.row_start[row + 1]; ++k)
        if (matrix.columns[k] != row)
          matrix.values[k] = matrix.at(matrix.columns[k], row) = 0;
}

SparseMatrix local_monodomain(const Tissue &tissue, int part, const Vector &rates)
{
  const PartMatrices &local = tissue.parts()[part];
  SparseMatrix matrix = local.stiffness[0];
  for (int i = 0; i < size_of(local.nodes); ++i)
    matrix.at(i, i) += tissue.capacitance_of_part(part)[i] * rates[local.nodes[i]];
  return matrix;
}

SparseMatrix local_bidomain(const Tissue &tissue, int part, const Vector &rates)
{
  const PartMatrices &local = tissue.conductor().parts()[part];
  const Conductor::Link &link = tissue.conductor().link(part);
  SparseMatrix matrix;
  std::array<std::vector<int>, 2> rows; // by field; -1 for none
  for (const int tissue_row : link.rows) {
    rows[0].push_back(tissue_row < 0 ? -1 : matrix.n_columns++);
    rows[1].push_back(matrix.n_columns++);
  }
  std::vector<std::pair<int, double>> row;
  for (int i = 0; i < size_of(local.nodes); ++i) {
    const int own = link.rows[i], first_field = own < 0 ? 1 : 0;
    const double d =
        own < 0 ? 0
                : tissue.capacitance_of_part(link.part)[own] * rates[tissue.parts()[link.part].nodes[own]];
    for (int field = first_field; field < 2; ++field) {
      row.clear();
      for (int other = first_field; other < 2; ++other)
        row.emplace_back(rows[other][i], other == field ? d : -d);
      for (int other = 0; other < 2; ++other)
        for (int source = 0; source < tissue.n_matrices(); ++source)
          if (const int sign = sign_in_block(source, field, other); sign != 0)
            local.stiffness[source].for_each_in_row(i, [&](int j, double value) {
              if (rows[other][j] >= 0 && (source == 1 || (own >= 0 && link.rows[j] >= 0)))
                row.emplace_back(rows[other][j], sign * value);
            });
      matrix.append_row(row);
    }
  }
  make_regular(matrix, tissue.conductor(), part, rows[1]);
  return matrix;
}

} // namespace

SubstructureMatrices jacobian_matrices(const Tissue &tissue, Vector rates)
{
  rates.resize(tissue.mesh.points.size());
  tissue.mesh.nodes->update_ghosts(rates.data());
  return [&tissue, rates = std::move(rates)](int part) {
    return (tissue.n_fields == 1 ? local_monodomain : local_bidomain)(tissue, part, rates);
  };
}

SubstructuredProblem jacobian_problem(const Tissue &tissue, const Vector &rates)
{
  if (tissue.n_fields == 1) {
    const auto conductivity = [&](int cell, int) { return tissue.materials.conductivity(cell, 0); };
    return {tissue.map, substructures(tissue.mesh, tissue.parts(), 1, conductivity),
            jacobian_matrices(tissue, rates)};
  }
  const Conductor &conductor = tissue.conductor();
  const auto conductivity = [&](int cell, int field) {
    const Material material = conductor.material(cell);
    return field == 0 ? material.intracellular : material.extracellular;
  };
  const auto has_field = [&](int part, int row, int field) {
    return field == 1 || conductor.link(part).rows[row] >= 0;
  };
  return {tissue.map, substructures(conductor.mesh, conductor.parts(), 2, conductivity, has_field),
          jacobian_matrices(tissue, rates), conductor.pieces().is_one_floating()};
}

SubstructuredProblem elliptic_problem(const Conductor &conductor)
{
  const auto conductivity = [&](int cell, int) { return conductor.material(cell).total_conductivity(); };
  const auto matrices = [&conductor](int part) {
    SparseMatrix sum = conductor.parts()[part].stiffness[0];
    add_scaled(sum.values, 1, conductor.parts()[part].stiffness[1].values);
    make_regular(sum, conductor, part, index_range(sum.n_rows()));
    return sum;
  };
  return {conductor.mesh.nodes->map(), substructures(conductor.mesh, conductor.parts(), 1, conductivity),
          matrices, conductor.pieces().is_one_floating()};
}

} // namespace dualbeat

#include <dualbeat/tissue/substructuring.h>

namespace dualbeat {
namespace {

/// A node's rho is the largest conductivity in the cells at it: the paper's, if that is constant on the
/// substructure.
std::vector<Substructure> substructures(const Tissue &tissue, int n_fields,
                                        const ConductivityField &conductivity)
{
  constexpr double least_rho = 1e-12;
  const Mesh &mesh = tissue.mesh;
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
    for (const int node : tissue.parts()[s].nodes)
      for (int field = 0; field < n_fields; ++field) {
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

/// Raises the diagonal of a part's last field at the pieces' anchors.
SparseMatrix anchored(SparseMatrix matrix, const Tissue &tissue, int part, int n_fields)
{
  const PartMatrices &local = tissue.parts()[part];
  for (int i = 0; tissue.n_fields == 2 && i < size_of(local.nodes); ++i)
    if (const int row = n_fields * (i + 1) - 1; tissue.pieces.is_anchor(local.nodes[i]))
      matrix.at(row, row) += local.stiffness[1].diagonal()[i];
  return matrix;
}

SparseMatrix local_jacobian(const Tissue &tissue, int part, const Vector &rates)
{
  const PartMatrices &local = tissue.parts()[part];
  const int n_fields = tissue.n_fields;
  SparseMatrix matrix;
  matrix.n_columns = n_fields * size_of(local.nodes);
  std::vector<std::pair<int, double>> row;
  for (int i = 0; i < size_of(local.nodes); ++i)
    for (int field = 0; field < n_fields; ++field) {
      row.clear();
      const double d = tissue.capacitance_of_part(part)[i] * rates[local.nodes[i]];
      for (int other = 0; other < n_fields; ++other) {
        for (int source = 0; source < tissue.n_matrices(); ++source)
          if (const int sign = sign_in_block(source, field, other); sign != 0)
            local.stiffness[source].for_each_in_row(
                i, [&](int j, double value) { row.emplace_back(n_fields * j + other, sign * value); });
        row.emplace_back(n_fields * i + other, other == field ? d : -d);
      }
      matrix.append_row(row);
    }
  return anchored(std::move(matrix), tissue, part, n_fields);
}

} // namespace

SubstructureMatrices jacobian_matrices(const Tissue &tissue, Vector rates)
{
  rates.resize(tissue.mesh.points.size());
  tissue.mesh.nodes->update_ghosts(rates.data());
  return [&tissue, rates = std::move(rates)](int part) { return local_jacobian(tissue, part, rates); };
}

SubstructuredProblem jacobian_problem(const Tissue &tissue, const Vector &rates)
{
  const auto conductivity = [&](int cell, int field) { return tissue.materials.conductivity(cell, field); };
  return {tissue.map, substructures(tissue, tissue.n_fields, conductivity), jacobian_matrices(tissue, rates),
          tissue.n_fields == 2 && tissue.pieces.count() == 1};
}

SubstructuredProblem elliptic_problem(const Tissue &tissue)
{
  const auto conductivity = [&](int cell, int) {
    return tissue.materials.of_cell(cell).total_conductivity();
  };
  const auto matrices = [&tissue](int part) {
    SparseMatrix sum = tissue.parts()[part].stiffness[0];
    add_scaled(sum.values, 1, tissue.parts()[part].stiffness[1].values);
    return anchored(std::move(sum), tissue, part, 1);
  };
  return {tissue.mesh.nodes->map(), substructures(tissue, 1, conductivity), matrices,
          tissue.pieces.count() == 1};
}

} // namespace dualbeat

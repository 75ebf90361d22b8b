#include <dualbeat/conductor/substructuring.h>

namespace dualbeat {

std::vector<Substructure> list_unknowns(const Mesh &mesh, const std::vector<LocalMatrices> &locals,
                                        const std::vector<Conductivities> &conductivities,
                                        const Conductor *conductor)
{
  constexpr double least_rho = 1e-12;
  const int n_potentials = size_of(conductivities);
  std::vector<Substructure> result(locals.size());
  std::vector<Vector> rho(n_potentials, Vector(mesh.points.size(), least_rho));
  for (int s = 0; s < size_of(result); ++s) {
    for (int c = mesh.substructures[s].first_cell; c < mesh.substructures[s].end_cell; ++c)
      for (int p = 0; p < n_potentials; ++p) {
        const Vec3 sigma = conductivities[p](c);
        for (const int node : mesh.cell(c))
          rho[p][node] = std::max({rho[p][node], sigma[0], sigma[1], sigma[2]});
      }
    Substructure &local = result[s];
    for (int i = 0; i < size_of(locals[s].nodes); ++i) {
      const int node = locals[s].nodes[i];
      const bool is_bath = conductor != nullptr && conductor->tissue_row(s, i) < 0;
      for (int p = is_bath ? n_potentials - 1 : 0; p < n_potentials; ++p) {
        if (!mesh.is_box_corner.empty() && mesh.is_box_corner[node])
          local.corners.push_back(size_of(local.dofs));
        local.dofs.push_back(n_potentials * mesh.nodes->id_of(node) + p);
        local.fields.push_back(p);
        local.coordinates.push_back(mesh.points[node]);
        local.rho.push_back(std::exchange(rho[p][node], least_rho));
      }
    }
  }
  return result;
}

void make_regular(SparseMatrix &matrix, const Conductor &conductor, int substructure,
                  const std::vector<int> &rows)
{
  const LocalMatrices &local = conductor.locals()[substructure];
  for (int i = 0; i < size_of(rows); ++i)
    if (const int row = rows[i]; conductor.pieces().is_anchor(local.nodes[i]))
      matrix.at(row, row) += local[Stiffness::extracellular].diagonal()[i];
    else if (conductor.is_held(local.nodes[i]))
      for (int k = matrix.row_start[row]; k < matrix.row_start[row + 1]; ++k)
        if (matrix.columns[k] != row)
          matrix.values[k] = matrix.at(matrix.columns[k], row) = 0;
}

SubstructuredProblem elliptic_problem(const Conductor &conductor)
{
  const auto total = [&](int cell) { return conductor.material(cell).total_conductivity(); };
  const auto matrices = [&conductor](int s) {
    SparseMatrix sum = conductor.locals()[s][Stiffness::inner];
    sum.add(conductor.locals()[s][Stiffness::extracellular]);
    make_regular(sum, conductor, s, index_range(sum.n_rows()));
    return sum;
  };
  return {conductor.mesh.nodes->map(), list_unknowns(conductor.mesh, conductor.locals(), {total}), matrices,
          conductor.pieces().is_one_floating()};
}

} // namespace dualbeat

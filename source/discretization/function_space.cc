#include <dualbeat/discretization/function_space.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>

namespace dualbeat {
namespace {

/// From the order of the triangulation's vertices into that of the nodes.
void take_over_attributes(const Domain &domain, const std::vector<int> &node_of_vertex, Mesh &mesh)
{
  mesh.fibres = domain.fibres;
  if (!mesh.fibres.on_cells && !mesh.fibres.frames.empty())
    mesh.fibres.frames = pick(domain.fibres.frames, inverse_indices(node_of_vertex, size_of(node_of_vertex)));
  mesh.groups = domain.groups;
  for (Group &group : mesh.groups)
    if (group.dimension < 3)
      group.members = pick(node_of_vertex, group.members);
  mesh.parts = domain.parts;
  mesh.n_global_parts = static_cast<int>(global_count(mesh.communicator(), size_of(mesh.parts)));
  mesh.is_box_corner.resize(domain.box_corners.empty() ? 0 : mesh.points.size());
  for (const int number : domain.box_corners)
    mesh.is_box_corner[mesh.nodes->index_of(number)] = true;
}

} // namespace

FunctionSpace::FunctionSpace(std::shared_ptr<ParallelTriangulation> cells, int nodes_per_cell)
    : triangulation(std::move(cells)),
      reference_cell(dealii::ReferenceCell::n_vertices_to_type(3, nodes_per_cell)), dofs(*triangulation)
{
  if (has_hexahedra())
    dofs.distribute_dofs(dealii::FE_Q<3>(1));
  else
    dofs.distribute_dofs(dealii::FE_SimplexP<3>(1));
}

dealii::Quadrature<3> FunctionSpace::nodal_quadrature() const
{
  const std::vector<dealii::Point<3>> &points = element().get_unit_support_points();
  return {points, std::vector(points.size(), (has_hexahedra() ? 1 : 1.0 / 6) / size_of(points))};
}

// deal.II numbers the DoFs by rank. Ours are named by the Domain's node numbers instead, which checkpoints
// rely on, and keep the Domain's order, which suits the vector kernels.
Mesh FunctionSpace::make_mesh(const Domain &domain) const
{
  const std::vector<int> &numbers = domain.node_numbers;
  Mesh mesh;
  mesh.nodes_per_cell = static_cast<int>(element().n_dofs_per_cell());
  mesh.cell_nodes.reserve(std::size_t(triangulation->n_locally_owned_active_cells()) * mesh.nodes_per_cell);
  std::vector<dealii::types::global_dof_index> cell_dofs(mesh.nodes_per_cell), dof_of_vertex(numbers.size());
  for (const auto &cell : dofs.active_cell_iterators())
    if (cell->is_locally_owned()) {
      cell->get_dof_indices(cell_dofs);
      for (const unsigned a : cell->vertex_indices()) {
        mesh.cell_nodes.push_back(static_cast<int>(cell->vertex_index(a)));
        dof_of_vertex[mesh.cell_nodes.back()] = cell_dofs[a];
      }
    }

  std::vector<int> owned, node_of_vertex(numbers.size());
  for (int vertex = 0; vertex < size_of(numbers); ++vertex)
    if (dofs.locally_owned_dofs().is_element(dof_of_vertex[vertex]))
      owned.push_back(numbers[vertex]);
  mesh.nodes = std::make_shared<Overlap>(make_map(triangulation->get_communicator(), owned), numbers);
  mesh.points.resize(numbers.size());
  for (int vertex = 0; vertex < size_of(numbers); ++vertex) {
    node_of_vertex[vertex] = mesh.nodes->index_of(numbers[vertex]);
    mesh.points[node_of_vertex[vertex]] = to_vec3(triangulation->get_vertices()[vertex]);
  }
  mesh.cell_nodes = pick(node_of_vertex, mesh.cell_nodes);
  take_over_attributes(domain, node_of_vertex, mesh);
  return mesh;
}

dealii::SymmetricTensor<2, 3> conductivity_at(const dealii::FEValues<3> &values, unsigned q, const Mesh &mesh,
                                              int cell, const Vec3 &sigma)
{
  dealii::SymmetricTensor<2, 3> tensor;
  const int n_frames = mesh.fibres.on_cells || mesh.fibres.frames.empty() ? 1 : mesh.nodes_per_cell;
  for (int a = 0; a < n_frames; ++a) {
    const double share = n_frames == 1 ? 1 : values.shape_value(a, q);
    if (share == 0)
      continue;
    const std::array<Vec3, 3> axes = mesh.frame(cell, a).axes();
    for (int k = 0; k < 3; ++k) {
      const Vec3 &axis = axes[k], flux = share * sigma[k] * axis;
      tensor += dealii::SymmetricTensor<2, 3>({flux[0] * axis[0], flux[1] * axis[1], flux[2] * axis[2],
                                               flux[0] * axis[1], flux[0] * axis[2], flux[1] * axis[2]});
    }
  }
  return tensor;
}

} // namespace dualbeat

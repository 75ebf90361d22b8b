#include <dualbeat/discretization/function_space.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>

namespace dualbeat {
namespace {

/// A node of the tissue stays with its owner there, since only that rank is sure to have a cell of tissue at
/// it.
std::vector<int> with_tissue_first(const std::vector<int> &owned, const std::vector<int> &numbers,
                                   const Mesh &tissue)
{
  const Overlap nodes(make_map(tissue.communicator(), owned), numbers);
  std::vector<double> is_tissue(nodes.size());
  std::vector<int> ordered(tissue.n_owned());
  for (int node = 0; node < tissue.n_owned(); ++node)
    is_tissue[nodes.index_of(ordered[node] = tissue.nodes->id_of(node))] = 1;
  nodes.add_ghosts_to_owners(is_tissue.data());
  for (int node = 0; node < nodes.n_owned(); ++node)
    if (is_tissue[node] == 0)
      ordered.push_back(owned[node]);
  return ordered;
}

} // namespace

FunctionSpace::FunctionSpace(std::shared_ptr<ParallelTriangulation> cells) : triangulation(std::move(cells))
{
  if (!triangulation)
    return;
  dofs.reinit(*triangulation);
  if (triangulation->begin()->reference_cell().is_hyper_cube())
    dofs.distribute_dofs(dealii::FE_Q<3>(1));
  else
    dofs.distribute_dofs(dealii::FE_SimplexP<3>(1));
}

std::vector<bool> FunctionSpace::owned_vertices(int n_vertices) const
{
  std::vector<dealii::types::global_dof_index> dof_of_vertex(n_vertices);
  for (const auto &cell : dofs.active_cell_iterators())
    if (cell->is_locally_owned())
      for (const unsigned a : cell->vertex_indices())
        dof_of_vertex[cell->vertex_index(a)] = cell->vertex_dof_index(a, 0);
  std::vector<bool> owns(n_vertices);
  for (int vertex = 0; vertex < n_vertices; ++vertex)
    owns[vertex] = dofs.locally_owned_dofs().is_element(dof_of_vertex[vertex]);
  return owns;
}

// deal.II numbers the DoFs by rank. Ours are named by the Domain's node numbers instead, which checkpoints
// rely on, and keep the Domain's order, which suits the vector kernels.
Mesh FunctionSpace::make_mesh(MPI_Comm comm, Domain domain, const Mesh *tissue) const
{
  const std::vector<int> &numbers = domain.node_numbers;
  const int n = size_of(numbers);
  const std::vector<bool> owns = triangulation ? owned_vertices(n) : domain.is_first_holder;
  std::vector<int> owned, vertex_of_node(n);
  for (int vertex = 0; vertex < n; ++vertex)
    if (owns[vertex])
      owned.push_back(numbers[vertex]);
  if (tissue != nullptr)
    owned = with_tissue_first(owned, numbers, *tissue);
  Mesh mesh;
  mesh.nodes = std::make_shared<Overlap>(make_map(comm, owned), numbers);
  for (int vertex = 0; vertex < n; ++vertex)
    vertex_of_node[mesh.nodes->index_of(numbers[vertex])] = vertex;
  static_cast<MeshData &>(mesh) = domain.data.extract(index_range(domain.data.n_cells()), vertex_of_node);
  mesh.outer_faces = std::move(domain.outer_faces);
  mesh.parts = std::move(domain.parts);
  mesh.n_global_parts = static_cast<int>(global_count(comm, size_of(mesh.parts)));
  mesh.is_box_corner.resize(domain.box_corners.empty() ? 0 : n);
  for (const int number : domain.box_corners)
    mesh.is_box_corner[mesh.nodes->index_of(number)] = true;
  return mesh;
}

} // namespace dualbeat

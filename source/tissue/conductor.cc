#include <dualbeat/tissue/conductor.h>

namespace dualbeat {
namespace {

/// The tissue's matrices in the rows `body_rows` of a bath's, which is added to the second. All get one
/// pattern.
std::vector<SparseMatrix> embedded(const std::vector<SparseMatrix> &of_tissue,
                                   const std::vector<int> &body_rows, const SparseMatrix &of_bath,
                                   int n_matrices)
{
  std::vector<SparseMatrix> result;
  std::vector<MatrixEntry> entries;
  for (int k = 0; k < n_matrices; ++k) {
    entries.clear();
    for (int i = 0; i < of_bath.n_rows(); ++i)
      of_bath.for_each_in_row(i, [&](int j, double value) { entries.push_back({i, j, k == 1 ? value : 0}); });
    for (int i = 0; i < size_of(body_rows); ++i)
      of_tissue[k].for_each_in_row(i, [&](int j, double value) {
        entries.push_back({body_rows[i], body_rows[j], value});
      });
    result.push_back(SparseMatrix::from_entries(of_bath.n_rows(), of_bath.n_rows(), entries));
  }
  return result;
}

} // namespace

Conductor::Conductor(const Discretization &discretization, const Materials &materials,
                     const TissueParameters &parameters, const std::vector<PartMatrices> &tissue_parts,
                     const Vector &tissue_mass)
    : mesh(discretization.body().mesh()), discretization(discretization), materials(materials),
      tissue_parts(tissue_parts), volumes(tissue_mass)
{
  if (discretization.has_bath())
    add_baths(parameters);
  else
    for (int s = 0; s < size_of(tissue_parts); ++s)
      links.push_back({s, index_range(size_of(tissue_parts[s].nodes))});
  find_held_nodes(parameters);
  piece_volumes = all_pieces.emplace(mesh, discretization.body().pieces(), all_held).sums(volumes.data());
}

Material Conductor::material(int cell) const
{
  return mesh.is_bath(cell) ? materials[mesh.baths[cell]] : materials.of_cell(tissue_cell(cell));
}

void Conductor::add_baths(const TissueParameters &parameters)
{
  const Mesh &tissue = discretization.mesh();
  for (int c = 0, next = 0; c < mesh.n_cells(); ++c)
    tissue_cells.push_back(mesh.is_bath(c) ? -1 : next++);
  Assembly baths = discretization.body().assemble(
      1, [&](int cell, int) { return mesh.is_bath(cell) ? material(cell).extracellular : Vec3(); });
  volumes.assign(mesh.points.size(), 0);
  for (std::size_t k = 0; k < mesh.cell_nodes.size(); ++k)
    volumes[mesh.cell_nodes[k]] += baths.corner_volumes[k];
  mesh.nodes->add_ghosts_to_owners(volumes.data());
  volumes.resize(mesh.n_owned());

  const int n_matrices = parameters.n_fields() == 2 && discretization.corrects_fronts() ? 3 : 2;
  const PartMatrices none;
  std::vector<int> row_of_node(mesh.points.size());
  for (int s = 0, next = 0; s < size_of(mesh.parts); ++s) {
    const PartMatrices bath = std::move(baths.parts[s]);
    const bool has_tissue = next < size_of(tissue.parts) && tissue.parts[next].number == mesh.parts[s].number;
    const PartMatrices &own = has_tissue ? tissue_parts[next] : none;
    for (int i = 0; i < size_of(bath.nodes); ++i)
      row_of_node[bath.nodes[i]] = i;
    std::vector<int> body_rows(own.nodes.size());
    std::transform(own.nodes.begin(), own.nodes.end(), body_rows.begin(),
                   [&](int node) { return row_of_node[mesh.nodes->index_of(tissue.nodes->id_of(node))]; });
    links.push_back({has_tissue ? next++ : -1, inverse_indices(body_rows, size_of(bath.nodes))});
    body_parts.push_back({bath.nodes, embedded(own.stiffness, body_rows, bath.stiffness[0], n_matrices)});
  }
}

void Conductor::find_held_nodes(const TissueParameters &parameters)
{
  if (parameters.held_shapes.empty())
    return;
  held_marks.resize(mesh.points.size());
  for (int k = 0; k < size_of(parameters.held_shapes); ++k) {
    const Shape &shape = *parameters.held_shapes[k];
    const std::vector<int> &nodes = held_by_shape[&shape] = shape.owned_nodes(mesh);
    collectively(mesh.communicator(), [&] {
      for (const int node : nodes)
        if (std::exchange(held_marks[node], 1) == 0)
          all_held.push_back(node);
        else if (k >= size_of(parameters.grounds))
          throw shape.origin.error("", "shares the node at ", mesh.points[node],
                                   " cm with a Ground or another voltage electrode. Move them apart.");
    });
  }
  mesh.nodes->update_ghosts(held_marks.data());
}

Vector Conductor::floating_means(const double *u_e) const
{
  const int n = mesh.n_owned();
  Vector means{0};
  if (pieces().is_one_floating()) {
    means[0] = global_sum(mesh.communicator(), local_dot(volumes.data(), u_e, n));
  } else if (pieces().count() > 1) {
    Vector weighted(n);
    std::transform(u_e, u_e + n, volumes.begin(), weighted.begin(), std::multiplies<>());
    means = pieces().sums(weighted.data());
  }
  for (int piece = 0; piece < size_of(means); ++piece)
    means[piece] = pieces().floats(piece) ? means[piece] / piece_volumes[piece] : 0;
  return means;
}

void Conductor::subtract(const Vector &by_piece, double *values, int n) const
{
  if (by_piece.size() == 1)
    std::transform(values, values + n, values,
                   [amount = by_piece[0]](double value) { return value - amount; });
  else
    for (int node = 0; node < n; ++node)
      values[node] -= by_piece[pieces().of_node(node)];
}

} // namespace dualbeat

#include <dualbeat/geometry/stiffness.h>

#include <dualbeat/geometry/cell_shape.h>

namespace dualbeat {
namespace {

/// The sparsity pattern of some cells, and where each cell's entries stand in it.
struct CellPattern {
  CellPattern() = default;
  CellPattern(std::vector<int> local_cell_nodes, int corners, int n_nodes, bool skewed)
      : cell_nodes(std::move(local_cell_nodes))
  {
    // The plain nodal rule does not couple opposite corners of a hexahedron.
    const auto for_each_pair = [&](auto &&visit) {
      for (int first = 0; first < size_of(cell_nodes); first += corners)
        for (int a = 0; a < corners; ++a)
          for (int b = 0; b < corners; ++b)
            visit(cell_nodes[first + a], cell_nodes[first + ((a ^ b) == 7 && !skewed ? a : b)]);
    };
    std::vector<MatrixEntry> entries;
    for_each_pair([&](int i, int j) { entries.push_back({i, j, 0}); });
    zero = SparseMatrix::from_entries(n_nodes, n_nodes, entries);
    for_each_pair(
        [&](int i, int j) { places.push_back(static_cast<int>(&zero.at(i, j) - zero.values.data())); });
  }

  std::vector<int> cell_nodes, places;
  SparseMatrix zero;
};

void add_cell(const Mesh &mesh, int cell, const ConductivityField &conductivity, const int *places,
              std::vector<SparseMatrix> &matrices)
{
  const int corners = mesh.nodes_per_cell, n_fields = size_of(matrices);
  std::array<Vec3, 2> sigma;
  for (int f = 0; f < n_fields; ++f)
    sigma.at(f) = conductivity(cell, f);

  for (int q = 0; q < corners; ++q) {
    const CornerGeometry corner(mesh, cell, q);
    const Frame frame = mesh.frame(cell, q);
    const Vec3 normal = cross(frame.fibre, frame.sheet);
    const int members[] = {corner.neighbours[0], corner.neighbours[1], corner.neighbours[2], q};
    std::array<Vec3, 4> slopes; // of the members' shape functions, in the frame
    for (int e = 0; e < 3; ++e) {
      const Vec3 &gradient = corner.gradients[e];
      slopes[e] = {dot(gradient, frame.fibre), dot(gradient, frame.sheet), dot(gradient, normal)};
      slopes[3] = slopes[3] - slopes[e];
    }
    for (int f = 0; f < n_fields; ++f)
      for (int a = 0; a < 4; ++a) {
        const Vec3 flux = corner.weight * Vec3(sigma[f][0] * slopes[a][0], sigma[f][1] * slopes[a][1],
                                               sigma[f][2] * slopes[a][2]);
        for (int b = 0; b < 4; ++b)
          matrices[f].values[places[members[a] * corners + members[b]]] += dot(flux, slopes[b]);
      }
  }
}

/// On a skewed hexahedron the plain rule gets neither the volume nor the mean gradient right, at any size of
/// the cells. This one has the exact weights ∫ φ, and shifts each shape function's corner gradients to their
/// exact mean. On a parallelepiped the two agree.
void add_skewed_cell(const Mesh &mesh, int cell, const ConductivityField &conductivity, const int *places,
                     std::vector<SparseMatrix> &matrices)
{
  const HexahedronIntegrals exact(mesh, cell);
  std::array<std::array<Vec3, 8>, 8> gradients;
  std::array<Vec3, 8> missing = exact.gradients;
  for (int q = 0; q < 8; ++q) {
    gradients[q] = ShapeAt(mesh, cell, Vec3(q & 1, q >> 1 & 1, q >> 2)).gradients;
    for (int a = 0; a < 8; ++a)
      missing[a] += -exact.values[q] * gradients[q][a];
  }
  for (int q = 0; q < 8; ++q) {
    const std::array<Vec3, 3> axes = mesh.frame(cell, q).axes();
    for (int d = 0; d < 3; ++d) {
      std::array<double, 8> slopes{};
      for (int a = 0; a < 8; ++a)
        slopes[a] = dot(gradients[q][a] + (1 / exact.volume) * missing[a], axes[d]);
      for (int f = 0; f < size_of(matrices); ++f) {
        const double weight = exact.values[q] * conductivity(cell, f)[d];
        for (int k = 0; k < 64; ++k)
          matrices[f].values[places[k]] += weight * slopes[k / 8] * slopes[k % 8];
      }
    }
  }
}

} // namespace

std::array<double, 8> corner_volumes(const Mesh &mesh, int cell)
{
  if (mesh.is_skewed)
    return HexahedronIntegrals(mesh, cell).values;
  std::array<double, 8> volumes{};
  for (int q = 0; q < mesh.nodes_per_cell; ++q)
    volumes[q] = CornerGeometry(mesh, cell, q).weight;
  return volumes;
}

std::vector<PartMatrices> assemble_stiffness(const Mesh &mesh, int n_fields,
                                             const ConductivityField &conductivity)
{
  const int corners = mesh.nodes_per_cell;
  std::vector<PartMatrices> result;
  std::vector<int> local_number(mesh.points.size(), -1);
  CellPattern pattern;
  for (const MeshPart &part : mesh.parts) {
    PartMatrices &local = result.emplace_back();
    std::vector<int> cell_nodes;
    for (int c = part.first_cell; c < part.end_cell; ++c)
      for (int a = 0; a < corners; ++a) {
        const int node = mesh.cell(c)[a];
        if (local_number[node] < 0) {
          local_number[node] = size_of(local.nodes);
          local.nodes.push_back(node);
        }
        cell_nodes.push_back(local_number[node]);
      }
    for (const int node : local.nodes)
      local_number[node] = -1;

    if (cell_nodes != pattern.cell_nodes)
      pattern = CellPattern(std::move(cell_nodes), corners, size_of(local.nodes), mesh.is_skewed);
    local.stiffness.assign(n_fields, pattern.zero);
    const int *places = pattern.places.data();
    for (int c = part.first_cell; c < part.end_cell; ++c, places += corners * corners)
      (mesh.is_skewed ? add_skewed_cell : add_cell)(mesh, c, conductivity, places, local.stiffness);
  }
  return result;
}

DistributedRows assemble_rows(const Mesh &mesh, const std::vector<PartMatrices> &parts, int field)
{
  const Overlap &nodes = *mesh.nodes;
  std::vector<MatrixEntry> occurrences; // node, substructure and row there
  Mail<MatrixEntry> outgoing;
  for (int s = 0; s < size_of(parts); ++s)
    for (int i = 0; i < size_of(parts[s].nodes); ++i)
      if (const int node = parts[s].nodes[i]; node < nodes.n_owned())
        occurrences.push_back({node, s, double(i)});
      else
        parts[s].stiffness[field].for_each_in_row(i, [&](int j, double value) {
          outgoing[nodes.owner_of_ghost(node)].push_back(
              {nodes.id_of(node), nodes.id_of(parts[s].nodes[j]), value});
        });
  const SparseMatrix rows_of_node = SparseMatrix::from_entries(nodes.n_owned(), size_of(parts), occurrences);

  std::vector<MatrixEntry> received;
  for (const auto &letter : exchange_mail(mesh.communicator(), outgoing))
    received.insert(received.end(), letter.second.begin(), letter.second.end());
  std::vector<int> ids;
  for (int node = nodes.n_owned(); node < nodes.size(); ++node)
    ids.push_back(nodes.id_of(node));
  for (const MatrixEntry &entry : received)
    ids.push_back(entry.column);
  const auto columns = std::make_shared<Overlap>(nodes.map(), ids);
  for (MatrixEntry &entry : received)
    entry = {nodes.index_of(entry.row), columns->index_of(entry.column), entry.value};
  const SparseMatrix from_others = SparseMatrix::from_entries(nodes.n_owned(), columns->size(), received);

  DistributedRows rows{columns, {}};
  rows.matrix.n_columns = columns->size();
  std::vector<std::pair<int, double>> row;
  for (int node = 0; node < nodes.n_owned(); ++node) {
    row.clear();
    rows_of_node.for_each_in_row(node, [&](int s, double local_row) {
      parts[s].stiffness[field].for_each_in_row(static_cast<int>(local_row), [&](int j, double value) {
        const int other = parts[s].nodes[j];
        row.emplace_back(other < nodes.n_owned() ? other : columns->index_of(nodes.id_of(other)), value);
      });
    });
    from_others.for_each_in_row(node, [&](int j, double value) { row.emplace_back(j, value); });
    rows.matrix.append_row(row);
  }
  return rows;
}

} // namespace dualbeat

#include <dualbeat/geometry/mesh.h>

#include <dualbeat/base/signals.h>

#include <metis.h>

namespace dualbeat {
namespace {

/// How many nodes make two cells neighbours: those of the smallest face.
int nodes_of_contact(const MeshData &mesh)
{
  int fewest = 4;
  const auto counts = mesh.count_kinds();
  for (int k = 0; k < n_cell_kinds; ++k)
    if (const CellShape &shape = shape_of(static_cast<CellKind>(k)); counts[k] > 0 && shape.dimension > 1)
      for (const Face &face : shape.faces)
        fewest = std::min(fewest, corners_of(face));
  return fewest; // METIS takes all nodes but one of a smaller cell as enough, which serves for lines
}

/// The cells of each substructure. METIS may leave some empty; they are dropped.
std::vector<std::vector<int>> partition_cells(const MeshData &mesh, int n_parts, int tissue_weight)
{
  idx_t n_cells = mesh.n_cells(), n_nodes = size_of(mesh.points), parts = n_parts, cut = 0;
  std::vector<idx_t> part_of_cell(n_cells), part_of_node(n_nodes);
  if (n_parts > 1) {
    std::vector<idx_t> first_node(mesh.first_nodes.begin(), mesh.first_nodes.end()),
        cell_nodes(mesh.cell_nodes.begin(), mesh.cell_nodes.end());
    idx_t nodes_per_face = nodes_of_contact(mesh), options[METIS_NOPTIONS];
    METIS_SetDefaultOptions(options);
    if (n_cells < 50 * parts) // the k-way scheme leaves most parts empty when they are this small
      options[METIS_OPTION_PTYPE] = METIS_PTYPE_RB;
    std::vector<idx_t> weights(mesh.baths.size());
    for (int c = 0; c < size_of(weights); ++c)
      weights[c] = mesh.is_bath(c) ? 1 : tissue_weight;
    const DeferSigterm defer;
    if (METIS_PartMeshDual(&n_cells, &n_nodes, first_node.data(), cell_nodes.data(),
                           weights.empty() ? nullptr : weights.data(), nullptr, &nodes_per_face, &parts,
                           nullptr, options, &cut, part_of_cell.data(), part_of_node.data()) != METIS_OK)
      throw run_error("METIS could not cut the mesh into ", n_parts, " substructures. Try another number.");
  }
  std::vector<std::vector<int>> cells(n_parts);
  for (int c = 0; c < n_cells; ++c)
    cells[part_of_cell[c]].push_back(c);
  cells.erase(std::remove(cells.begin(), cells.end(), std::vector<int>()), cells.end());
  return cells;
}

/// Nodes are taken in the order in which the substructures meet them, which keeps neighbours close in memory.
MeshPiece cut_piece(const MeshData &whole, const std::vector<std::vector<int>> &cells_of_part, int rank,
                    int ranks)
{
  const auto first_part = [&](long r) {
    return static_cast<int>((r * size_of(cells_of_part) + ranks - 1) / ranks);
  };
  MeshPiece piece;
  std::vector<int> cells;
  std::vector<bool> met(whole.points.size());
  for (int p = first_part(rank); p < first_part(rank + 1); ++p) {
    piece.parts.push_back({p, size_of(cells), size_of(cells) + size_of(cells_of_part[p]), p % 2 == 1});
    cells.insert(cells.end(), cells_of_part[p].begin(), cells_of_part[p].end());
  }
  for (const int c : cells)
    for (const int node : whole.cell(c))
      if (!met[node]) {
        met[node] = true;
        piece.node_numbers.push_back(node);
      }
  piece.data = whole.extract(cells, piece.node_numbers);
  return piece;
}

/// Sends an array of each rank's piece from rank 0, which alone has `pieces`.
template <class Accessor>
void deal_out(MPI_Comm comm, std::vector<MeshPiece> &pieces, MeshPiece &own, Accessor array_of)
{
  ByRank<typename std::decay_t<decltype(array_of(own))>::value_type> messages;
  for (int rank = 0; rank < size_of(pieces); ++rank)
    messages[rank] = std::move(array_of(pieces[rank]));
  array_of(own) = std::move(some_to_some(comm, messages)[0]);
}

} // namespace

MeshPiece partition_and_distribute(MPI_Comm comm, const MeshData &whole, int n_parts, int tissue_weight)
{
  std::vector<MeshPiece> pieces;
  on_root(comm, [&] {
    const std::vector<std::vector<int>> cells_of_part = partition_cells(whole, n_parts, tissue_weight);
    stop_if_asked("the partitioning of the mesh");
    for (int rank = 0; rank < n_ranks(comm); ++rank)
      pieces.push_back(cut_piece(whole, cells_of_part, rank, n_ranks(comm)));
  });

  MeshPiece own;
  const auto from_root = [&](auto value) {
    broadcast(comm, value);
    return value;
  };
  own.data.thin = from_root(whole.thin);
  own.data.fibres = {{}, from_root(whole.fibres.on_cells), from_root(whole.fibres.has_sheets)};
  deal_out(
      comm, pieces, own, [](MeshPiece & p) -> auto & { return p.node_numbers; });
  deal_out(
      comm, pieces, own, [](MeshPiece & p) -> auto & { return p.parts; });
  deal_out(
      comm, pieces, own, [](MeshPiece & p) -> auto & { return p.data.points; });
  deal_out(
      comm, pieces, own, [](MeshPiece & p) -> auto & { return p.data.cell_nodes; });
  deal_out(
      comm, pieces, own, [](MeshPiece & p) -> auto & { return p.data.kinds; });
  deal_out(
      comm, pieces, own, [](MeshPiece & p) -> auto & { return p.data.baths; });
  deal_out(
      comm, pieces, own, [](MeshPiece & p) -> auto & { return p.data.first_nodes; });
  deal_out(
      comm, pieces, own, [](MeshPiece & p) -> auto & { return p.data.fibres.frames; });
  for (int g = 0, n = from_root(size_of(whole.groups)); g < n; ++g) {
    const Group group = rank_of(comm) == 0 ? whole.groups[g] : Group();
    own.data.groups.push_back({from_root(group.dimension),
                               from_root(group.number),
                               from_root(group.name),
                               {},
                               from_root(group.of_cells)});
    deal_out(
        comm, pieces, own, [g](MeshPiece & p) -> auto & { return p.data.groups[g].members; });
  }
  for (int k = 0, n = from_root(size_of(whole.arrays)); k < n; ++k) {
    const bool is_root = rank_of(comm) == 0;
    own.data.arrays.push_back(
        {from_root(is_root ? whole.arrays[k].name : ""), from_root(is_root && whole.arrays[k].on_cells), {}});
    deal_out(
        comm, pieces, own, [k](MeshPiece & p) -> auto & { return p.data.arrays[k].values; });
  }
  return own;
}

} // namespace dualbeat

#include <dualbeat/geometry/domain.h>

#include <dualbeat/geometry/triangulation.h>

#include <deal.II/grid/tria_description.h>

namespace dualbeat {
namespace {

using Description = dealii::TriangulationDescription::Description<3, 3>;

/// By local node, the other ranks that have it. Ranks register their nodes in a directory that is spread over
/// them in blocks of numbers.
std::multimap<int, int> find_sharers(MPI_Comm comm, const std::vector<int> &numbers)
{
  struct Claim {
    int number, rank, node;
  };
  const double largest =
      global_max(comm, numbers.empty() ? 0 : *std::max_element(numbers.begin(), numbers.end()));
  const int block = static_cast<int>(largest) / n_ranks(comm) + 1, own_rank = rank_of(comm);
  ByRank<Claim> claims, answers;
  for (int node = 0; node < size_of(numbers); ++node)
    claims[numbers[node] / block].push_back({numbers[node], own_rank, node});
  std::vector<Claim> all;
  for (const auto &message : some_to_some(comm, claims))
    all.insert(all.end(), message.second.begin(), message.second.end());
  std::stable_sort(all.begin(), all.end(),
                   [](const Claim &a, const Claim &b) { return a.number < b.number; });
  for (auto first = all.begin(), end = first; first != all.end(); first = end) {
    end = std::find_if(first, all.end(), [&](const Claim &claim) { return claim.number != first->number; });
    for (auto to = first; to != end; ++to)
      for (auto other = first; other != end; ++other)
        if (other != to)
          answers[to->rank].push_back({to->number, other->rank, to->node});
  }
  std::multimap<int, int> sharers;
  for (const auto &message : some_to_some(comm, answers))
    for (const Claim &claim : message.second)
      sharers.emplace(claim.node, claim.rank);
  return sharers;
}

struct GhostCell {
  int id;
  std::array<int, 8> numbers;
  std::array<Vec3, 8> corners;
};

ByRank<GhostCell> exchange_ghosts(MPI_Comm comm, const MeshPiece &piece,
                                  const std::multimap<int, int> &sharers, int first_id)
{
  const MeshData &data = piece.data;
  std::vector<bool> is_shared(data.points.size());
  for (const auto &sharer : sharers)
    is_shared[sharer.first] = true;
  ByRank<GhostCell> outgoing;
  for (int c = 0; c < data.n_cells(); ++c) {
    const int *const nodes = data.cell(c);
    if (std::none_of(nodes, nodes + data.nodes_per_cell, [&](int node) { return is_shared[node]; }))
      continue;
    GhostCell ghost{first_id + c, {}, {}};
    std::vector<int> ranks;
    for (int a = 0; a < data.nodes_per_cell; ++a) {
      ghost.numbers[a] = piece.node_numbers[nodes[a]];
      ghost.corners[a] = data.points[nodes[a]];
      for (auto [sharer, end] = sharers.equal_range(nodes[a]); sharer != end; ++sharer)
        ranks.push_back(sharer->second);
    }
    sort_unique(ranks);
    for (const int rank : ranks)
      outgoing[rank].push_back(ghost);
  }
  return some_to_some(comm, outgoing);
}

/// Returns the new cell's vertices, to be filled in.
std::vector<unsigned> &add_cell(Description &description, int corners, int id,
                                dealii::types::subdomain_id owner)
{
  description.coarse_cell_index_to_coarse_cell_id.push_back(id);
  dealii::TriangulationDescription::CellData<3> &info = description.cell_infos[0].emplace_back();
  info.id = dealii::CellId(id, {}).to_binary<3>();
  info.subdomain_id = info.level_subdomain_id = owner;
  info.manifold_id = dealii::numbers::flat_manifold_id;
  info.manifold_line_ids.fill(info.manifold_id);
  info.manifold_quad_ids.fill(info.manifold_id);
  return description.coarse_cells.emplace_back(corners).vertices;
}

/// A rank without cells still needs one of the right kind, which belongs to nobody.
void add_placeholder(Description &description, int corners)
{
  std::vector<unsigned> &vertices =
      add_cell(description, corners, 0, dealii::numbers::artificial_subdomain_id);
  std::iota(vertices.begin(), vertices.end(), 0);
  description.coarse_cell_vertices =
      dealii::ReferenceCell::n_vertices_to_type(3, corners).get_nodal_type_quadrature<3>().get_points();
}

Description describe(MPI_Comm comm, const MeshPiece &piece)
{
  const MeshData &data = piece.data;
  const int corners = data.nodes_per_cell, first_id = sum_over_lower_ranks(comm, data.n_cells()),
            own_rank = rank_of(comm);
  const std::multimap<int, int> sharers = find_sharers(comm, piece.node_numbers);
  const ByRank<GhostCell> ghosts = exchange_ghosts(comm, piece, sharers, first_id);

  Description description;
  description.comm = comm;
  description.settings = dealii::TriangulationDescription::default_setting;
  description.smoothing = dealii::Triangulation<3>::none;
  description.cell_infos.resize(1);
  std::vector<dealii::Point<3>> &vertices = description.coarse_cell_vertices;
  std::transform(data.points.begin(), data.points.end(), std::back_inserter(vertices), to_point);
  for (int c = 0; c < data.n_cells(); ++c)
    add_cell(description, corners, first_id + c, own_rank).assign(data.cell(c), data.cell(c) + corners);

  std::unordered_map<int, unsigned> vertex_of_number;
  for (const auto &sharer : sharers)
    vertex_of_number[piece.node_numbers[sharer.first]] = sharer.first;
  for (const auto &[rank, cells] : ghosts)
    for (const GhostCell &ghost : cells) {
      std::vector<unsigned> &cell = add_cell(description, corners, ghost.id, rank);
      for (int a = 0; a < corners; ++a) {
        const auto [entry, is_new] = vertex_of_number.try_emplace(ghost.numbers[a], vertices.size());
        if (is_new)
          vertices.push_back(to_point(ghost.corners[a]));
        cell[a] = entry->second;
      }
    }
  if (data.n_cells() == 0)
    add_placeholder(description, corners);
  return description;
}

void set_boundary_ids(const Domain &domain)
{
  for (const auto &cell : domain.triangulation->active_cell_iterators())
    for (const unsigned f : cell->face_indices()) {
      if (!cell->is_locally_owned() || !cell->at_boundary(f))
        continue;
      const auto face = cell->face(f);
      const auto holds_face = [&](const Group &group) {
        const auto corners = face->vertex_indices();
        return group.dimension == 2 && group.number >= 0 &&
               std::all_of(corners.begin(), corners.end(), [&](unsigned a) {
                 return std::binary_search(group.members.begin(), group.members.end(),
                                           static_cast<int>(face->vertex_index(a)));
               });
      };
      if (const auto group = std::find_if(domain.groups.begin(), domain.groups.end(), holds_face);
          group != domain.groups.end())
        face->set_boundary_id(group->number);
    }
}

} // namespace

Domain join_pieces(MPI_Comm comm, MeshPiece piece, const GridMap *map)
{
  const Description description = describe(comm, piece);
  Domain domain{std::make_shared<ParallelTriangulation>(comm),
                piece.data.nodes_per_cell,
                std::move(piece.node_numbers),
                std::move(piece.parts),
                std::move(piece.box_corners),
                std::move(piece.data.fibres),
                std::move(piece.data.groups)};
  piece = {};
  domain.triangulation->create_triangulation(description);
  for (Group &group : domain.groups)
    sort_unique(group.members);
  set_boundary_ids(domain);
  if (map != nullptr && map->is_curved())
    VentricleManifold(*map).attach_to(*domain.triangulation);
  return domain;
}

} // namespace dualbeat

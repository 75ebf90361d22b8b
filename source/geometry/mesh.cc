#include <dualbeat/geometry/mesh.h>

namespace dualbeat {
namespace {

/// Ranks register their nodes in a directory that is spread over them in blocks of indices.
std::vector<int> owned_ids(MPI_Comm comm, const std::vector<int> &ids)
{
  const double largest = global_max(comm, ids.empty() ? 0 : *std::max_element(ids.begin(), ids.end()));
  const int block = static_cast<int>(largest) / n_ranks(comm) + 1;
  Mail<int> claims, refusals;
  for (const int id : ids)
    claims[id / block].push_back(id);
  std::vector<bool> taken(block);
  for (const auto &[rank, claimed] : exchange_mail(comm, claims))
    for (const int id : claimed) {
      if (taken[id % block])
        refusals[rank].push_back(id);
      taken[id % block] = true;
    }

  std::vector<int> refused, owned;
  for (const auto &letter : exchange_mail(comm, refusals))
    refused.insert(refused.end(), letter.second.begin(), letter.second.end());
  sort_unique(refused);
  std::copy_if(ids.begin(), ids.end(), std::back_inserter(owned),
               [&](int id) { return !std::binary_search(refused.begin(), refused.end(), id); });
  return owned;
}

} // namespace

Mesh connect_pieces(MPI_Comm comm, const MeshData &piece, const std::vector<int> &ids,
                    std::vector<MeshPart> parts, const std::vector<int> &box_corner_ids)
{
  const auto nodes = std::make_shared<Overlap>(make_map(comm, owned_ids(comm, ids)), ids);
  std::vector<int> order(ids.size());
  for (int i = 0; i < size_of(ids); ++i)
    order[nodes->index_of(ids[i])] = i;
  std::vector<bool> is_box_corner(box_corner_ids.empty() ? 0 : ids.size());
  for (const int id : box_corner_ids)
    is_box_corner[nodes->index_of(id)] = true;
  const int n_parts = static_cast<int>(global_count(comm, size_of(parts)));
  return {piece.extract(index_range(piece.n_cells()), order), nodes, std::move(parts), is_box_corner,
          n_parts};
}

} // namespace dualbeat

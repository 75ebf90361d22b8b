#include <dualbeat/parallel/overlap.h>

#include <Epetra_MpiComm.h>

#include <tuple>

namespace dualbeat {
namespace {
constexpr int tag = 7102;
}

Epetra_Map make_map(MPI_Comm comm, const std::vector<int> &owned_ids)
{
  const int total = static_cast<int>(global_count(comm, size_of(owned_ids)));
  return {total, size_of(owned_ids), owned_ids.data(), 0, Epetra_MpiComm(comm)};
}

MPI_Comm communicator_of(const Epetra_BlockMap &map)
{
  return dynamic_cast<const Epetra_MpiComm &>(map.Comm()).Comm();
}

Overlap::Overlap(const Epetra_Map &map, std::vector<int> needed_ids)
    : owned_map(map), comm(communicator_of(map))
{
  needed_ids = filtered(std::move(needed_ids), [&](int id) { return !map.MyGID(id); });
  sort_unique(needed_ids);
  if (!on_any_rank(comm, !needed_ids.empty()))
    return;

  const int n = size_of(needed_ids);
  // Never empty: given a null pointer on one rank, Epetra sends shorter packets than the others expect.
  std::vector<int> ranks(n + 1), remote_indices(n + 1);
  map.RemoteIDList(n, needed_ids.data(), ranks.data(), remote_indices.data());
  if (on_any_rank(comm, contains(ranks, -1)))
    throw CollectiveError(Fault::input, "A global index is used that no rank owns in the Epetra map.");

  std::vector<int> order = index_range(n);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return ranks[a] < ranks[b]; });
  ghost_ids = pick(needed_ids, order);
  ghost_owners = pick(ranks, order);
  ByRank<int> wanted;
  for (int g = 0; g < n; ++g) {
    ghost_index[ghost_ids[g]] = n_owned() + g;
    wanted[ghost_owners[g]].push_back(remote_indices[order[g]]);
  }
  for (const auto &[rank, indices] : wanted)
    owners.push_back({rank, position_in(ghost_owners, rank), size_of(indices)});
  for (const auto &[rank, indices] : some_to_some(comm, wanted)) {
    readers.push_back({rank, size_of(shared_indices), size_of(indices)});
    shared_indices.insert(shared_indices.end(), indices.begin(), indices.end());
  }
  double_buffer.resize(shared_indices.size());
  float_buffer.resize(shared_indices.size());
}

int Overlap::index_of(int id) const
{
  const int index = owned_map.LID(id);
  return index >= 0 ? index : ghost_index.at(id);
}

template <class T>
void Overlap::start_update(const T *owned, T *ghosts) const
{
  T *const buffer = std::get<T *>(std::tuple(float_buffer.data(), double_buffer.data()));
  MPI_Datatype type = std::is_same_v<T, float> ? MPI_FLOAT : MPI_DOUBLE;
  for (const Neighbour &from : owners)
    MPI_Irecv(ghosts + from.begin, from.count, type, from.rank, tag, comm, &requests.emplace_back());
  for (int i = 0; i < size_of(shared_indices); ++i)
    buffer[i] = owned[shared_indices[i]];
  for (const Neighbour &to : readers)
    MPI_Isend(buffer + to.begin, to.count, type, to.rank, tag, comm, &requests.emplace_back());
}

template void Overlap::start_update(const float *, float *) const;
template void Overlap::start_update(const double *, double *) const;

void Overlap::finish() const
{
  MPI_Waitall(size_of(requests), requests.data(), MPI_STATUSES_IGNORE);
  requests.clear();
}

void Overlap::update_ghosts(double *values) const
{
  start_update(values, values + n_owned());
  finish();
}

void Overlap::collect_ghosts(const double *values) const
{
  for (const Neighbour &from : readers)
    MPI_Irecv(&double_buffer[from.begin], from.count, MPI_DOUBLE, from.rank, tag, comm,
              &requests.emplace_back());
  for (const Neighbour &to : owners)
    MPI_Isend(values + n_owned() + to.begin, to.count, MPI_DOUBLE, to.rank, tag, comm,
              &requests.emplace_back());
  finish();
}

void Overlap::add_ghosts_to_owners(double *values) const
{
  collect_ghosts(values);
  for (int i = 0; i < size_of(shared_indices); ++i)
    values[shared_indices[i]] += double_buffer[i];
}

void Overlap::maximize(double *values) const
{
  collect_ghosts(values);
  for (int i = 0; i < size_of(shared_indices); ++i)
    values[shared_indices[i]] = std::max(values[shared_indices[i]], double_buffer[i]);
  update_ghosts(values);
}

void Overlap::sum(double *values) const
{
  add_ghosts_to_owners(values);
  update_ghosts(values);
}

} // namespace dualbeat

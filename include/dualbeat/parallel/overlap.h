#pragma once

#include <dualbeat/parallel/collectives.h>

#include <Epetra_Map.h>

#include <unordered_map>

namespace dualbeat {

/// Makes a one-to-one map in which this rank owns `owned_ids`, in that order. The indices need not be
/// contiguous, and `comm` must outlive the map. Collective.
Epetra_Map make_map(MPI_Comm comm, const std::vector<int> &owned_ids);
MPI_Comm communicator_of(const Epetra_BlockMap &map);

/// The entries of a distributed vector that a rank works with: its own, then ghosts owned by neighbours.
/// Epetra_Import would do the same, but with a barrier over all ranks in each exchange.
class Overlap {
public:
  /// `needed_ids` may repeat and may include owned ones. Collective.
  Overlap(const Epetra_Map &map, std::vector<int> needed_ids);

  const Epetra_Map &map() const { return owned_map; }
  MPI_Comm communicator() const { return comm; }
  int n_owned() const { return owned_map.NumMyElements(); }
  int n_ghosts() const { return size_of(ghost_ids); }
  int size() const { return n_owned() + n_ghosts(); }
  /// Returns the local index of an owned or ghost entry's global index.
  int index_of(int id) const;
  int id_of(int index) const
  {
    return index < n_owned() ? owned_map.GID(index) : ghost_ids[index - n_owned()];
  }
  int owner_of_ghost(int index) const { return ghost_owners[index - n_owned()]; }

  /// Starts copying owned values into the neighbours' ghosts. One exchange at a time; T is float or double.
  template <class T>
  void start_update(const T *owned, T *ghosts) const;
  /// Waits until the exchange that was started is complete.
  void finish() const;

  /// Copies the owners' values into the ghosts. This and the next three take `size()` values.
  void update_ghosts(double *values) const;
  void add_ghosts_to_owners(double *values) const;
  /// Gives the owner and each ghost of an entry the sum over all of them.
  void sum(double *values) const;
  /// Gives them the largest instead.
  void maximize(double *values) const;

private:
  /// Fills `double_buffer` with the ghosts' values of the `shared_indices`.
  void collect_ghosts(const double *values) const;

  /// A rank with which a range of entries is exchanged.
  struct Neighbour {
    int rank, begin, count;
  };

  Epetra_Map owned_map;
  MPI_Comm comm;
  std::vector<int> ghost_ids, ghost_owners, shared_indices;
  std::unordered_map<int, int> ghost_index;
  std::vector<Neighbour> owners, readers;
  mutable std::vector<double> double_buffer;
  mutable std::vector<float> float_buffer;
  mutable std::vector<MPI_Request> requests;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/geometry/mesh_data.h>
#include <dualbeat/parallel/overlap.h>

#include <memory>

namespace dualbeat {

/// The cells of one substructure.
struct MeshPart {
  int number = 0, first_cell = 0, end_cell = 0;
  /// The colour on a checkerboard; without a grid of substructures, the parity of the number.
  bool odd = false;
};

/// A rank's substructures. Node i of the data is entry i of `nodes`: owned ones first. Global node indices
/// depend on neither the rank count nor the substructures.
struct Mesh : MeshData {
  std::shared_ptr<const Overlap> nodes;
  std::vector<MeshPart> parts;
  std::vector<bool> is_box_corner; ///< per node; empty without a grid of substructures
  int n_global_parts = 0;
  /// Whether the nodal rule must be corrected, since the hexahedra are far from parallelepipeds.
  bool is_skewed = false;

  MPI_Comm communicator() const { return nodes->communicator(); }
  int n_owned() const { return nodes->n_owned(); }
  int n_global_nodes() const { return nodes->map().NumGlobalElements(); }
};

/// Joins the ranks' pieces, whose nodes have the global indices `ids`, into one mesh. The lowest rank that
/// has a node owns it. Collective.
Mesh connect_pieces(MPI_Comm comm, const MeshData &piece, const std::vector<int> &ids,
                    std::vector<MeshPart> parts, const std::vector<int> &box_corner_ids = {});

/// Cuts rank 0's mesh into at most `n_parts` substructures with METIS, and deals them out. Collective.
Mesh partition_and_distribute(MPI_Comm comm, const MeshData &whole, int n_parts);

} // namespace dualbeat

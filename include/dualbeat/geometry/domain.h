#pragma once

#include <dualbeat/geometry/grid_map.h>
#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

class ParallelTriangulation;

/// The tissue's shape as a deal.II triangulation, with what deal.II does not store.
///
/// This rank's cells are the triangulation's first, substructure by substructure, and their vertices are its
/// first too. The other members follow these two orders. Boundary faces have the number of a surface that
/// holds them as their boundary id, or else 0.
struct Domain {
  std::shared_ptr<ParallelTriangulation> triangulation;
  int nodes_per_cell = 8;
  std::vector<int> node_numbers;
  std::vector<MeshPart> parts;
  std::vector<int> box_corners; ///< global node numbers
  Fibres fibres;
  std::vector<Group> groups;
};

/// Joins the ranks' pieces, with a layer of ghost cells. `map` is that of a slab or an ellipsoid, or null.
/// Collective.
Domain join_pieces(MPI_Comm comm, MeshPiece piece, const GridMap *map);

} // namespace dualbeat

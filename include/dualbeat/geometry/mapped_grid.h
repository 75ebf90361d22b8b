#pragma once

#include <dualbeat/geometry/mesh.h>
#include <dualbeat/geometry/parameters.h>

namespace dualbeat {

/// A slab or an ellipsoid in `boxes` substructures. p4est shares the boxes out, and each rank makes only the
/// cells of its own. Collective.
Mesh make_mapped_grid(MPI_Comm comm, const GeometryParameters &geometry, const GridIndex &boxes);

/// The same cells and nodes on one rank, for the graph partitioner.
MeshData make_whole_mapped_grid(const GeometryParameters &geometry);

struct OwnedBox {
  int number;
  GridIndex position;
};
/// This rank's leaves of a p4est forest that has one leaf per box. A leaf is never split between ranks, and
/// can stand for any number of cells, whereas p4est's own refinement gives only powers of two. Collective.
std::vector<OwnedBox> distribute_boxes(MPI_Comm comm, const GridIndex &boxes);

} // namespace dualbeat

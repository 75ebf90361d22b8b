#pragma once

#include <dualbeat/geometry/grid_map.h>
#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

/// This rank's part of a slab or an ellipsoid that is cut into a grid of substructures, with its fibres and
/// sides. Nodes are in ascending order. Collective.
MeshPiece make_mapped_grid(MPI_Comm comm, const GridMap &map, const GridIndex &box_counts);

} // namespace dualbeat

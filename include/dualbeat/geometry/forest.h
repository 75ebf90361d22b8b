#pragma once

#include <dualbeat/geometry/grid_map.h>

#include <mpi.h>

#include <bitset>

namespace dualbeat {

/// A cell of a slab or an ellipsoid, on its way to the rank that has its substructure.
struct GridCell {
  GridIndex index;
  std::array<Vec3, 8> corners;
  std::bitset<6> sides; ///< those of GridMap that it touches
};

/// How often p4est can refine on the way from a coarse grid to the map's. None if that coarse grid, which
/// every rank holds, would be large, as for large odd cell counts.
std::optional<int> forest_refinements(const GridMap &map, int ranks);

/// Builds the coarse grid as a distributed triangulation with the map's manifold and boundary ids, lets p4est
/// refine and share it, and returns this rank's leaves. Collective.
std::vector<GridCell> grow_forest(MPI_Comm comm, const GridMap &map, int refinements);

/// The positions of this rank's boxes, along p4est's curve through a forest that has one leaf per box. So no
/// box is split between ranks. Collective.
std::vector<GridIndex> share_out_boxes(MPI_Comm comm, const GridIndex &boxes);

} // namespace dualbeat

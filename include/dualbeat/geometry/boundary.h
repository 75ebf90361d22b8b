#pragma once

#include <dualbeat/geometry/mesh_data.h>

namespace dualbeat {

/// A cell, and a face of its CellShape.
struct CellFace {
  int cell, face;
};
/// The faces of any dimension that only one cell has, in the order of their sorted nodes.
std::vector<CellFace> unshared_faces(const MeshData &mesh, bool with_baths);

/// Those of the tissue's solids. If they are upright, they turn counterclockwise, seen from outside.
std::vector<Face> boundary_faces(const MeshData &mesh);
/// Those whose nodes are all among the sorted `nodes`.
std::vector<Face> faces_within(const std::vector<Face> &faces, const std::vector<int> &nodes);

/// Its normal times its area.
Vec3 area_vector(const MeshData &mesh, const Face &face);

/// For each face, the lowest one that a path over common edges reaches, through the faces that `includes`
/// holds.
std::vector<int> connect_faces(const std::vector<Face> &faces, const std::vector<bool> &includes);

} // namespace dualbeat

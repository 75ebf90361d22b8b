#pragma once

#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

/// Returns the nodes of a triangle or a quadrilateral, in order around it.
Face outline_of(const MeshData &mesh, int cell);

/// Returns whether each cell of a surface is to be turned over, so that all outlines run counterclockwise as
/// seen from one side. A file's cells need not agree on that. The side is the outside of a closed or curved
/// piece, and for a flat one that of +x, +y or +z. Pieces end where three cells meet at an edge. Collective.
std::vector<bool> find_turned_cells(const Mesh &mesh);

/// Returns the sign of a vector's largest component.
int leading_sign(const Vec3 &direction);

} // namespace dualbeat

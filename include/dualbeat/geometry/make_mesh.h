#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/geometry/mesh.h>
#include <dualbeat/geometry/parameters.h>

namespace dualbeat {

/// What a mesh will be, known before it is made.
struct MeshSize {
  double nodes = 0, cells = 0, parts = 0;
  bool held_whole = false; ///< by rank 0, to partition it
};

/// The distributed mesh with its fibres. `approve` is called on all ranks before the large allocations, and
/// may throw. Collective.
Mesh make_mesh(MPI_Comm comm, const GeometryParameters &geometry, const Subdivision &subdivision,
               Notes &notes, const std::function<void(const MeshSize &)> &approve = {});

} // namespace dualbeat

#pragma once

#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

/// Returns the cells outside the `inner` ones of all ranks, whose centres lie within `width` of a node on
/// their rim. Collective.
std::vector<int> cells_around(const Mesh &mesh, const std::vector<int> &inner, double width);

} // namespace dualbeat

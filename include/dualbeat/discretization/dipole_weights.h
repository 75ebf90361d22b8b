#pragma once

#include <dualbeat/discretization/discretization.h>

namespace dualbeat {

/// Returns for each group of points the mean of -∫ D ∇φ · ∇(1 / |x - p|) over its points p, for the shape
/// function φ of each owned node. D has the given conductivities, and the points lie outside the tissue. In
/// mS/cm. Collective.
std::vector<std::vector<double>> dipole_weights(const Discretization &discretization,
                                                const Conductivities &conductivity,
                                                const std::vector<std::vector<Vec3>> &groups);

} // namespace dualbeat

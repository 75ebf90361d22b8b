#pragma once

#include <dualbeat/geometry/mesh.h>
#include <dualbeat/geometry/parameters.h>

namespace dualbeat {

/// A left ventricle's fibres at the nodes, by the Laplace-Dirichlet rule of Bayer et al. (2012): the
/// gradients of two harmonic functions give the directions through the wall and from apex to base. Sheets are
/// radial. Collective.
Fibres rule_based_fibres(const Mesh &mesh, const FibreParameters &parameters);

} // namespace dualbeat

#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/geometry/fibres/calculus.h>
#include <dualbeat/geometry/parameters.h>

namespace dualbeat {

/// A left ventricle's fibres at the nodes, by a Laplace-Dirichlet rule after Bayer et al. (2012): the
/// gradients of two harmonic functions give the directions through the wall and from apex to base. Where
/// there is no apex, the long axis takes the second one's place. Sheets are radial. Collective.
Fibres rule_based_fibres(const Mesh &mesh, const Calculus &calculus, const FibreParameters &parameters,
                         Notes &notes);

} // namespace dualbeat

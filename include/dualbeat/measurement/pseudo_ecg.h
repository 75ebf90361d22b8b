#pragma once

#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// The weights of v at the owned nodes in φ(p) = -1 / (4π σ_b) ∫ D_i ∇v · ∇(1 / |x - p|), the potential at an
/// electrode p if the tissue lay in an unbounded conductor. Collective.
Vector pseudo_ecg_weights(const Tissue &tissue, const Vec3 &electrode, double bath_conductivity);

} // namespace dualbeat

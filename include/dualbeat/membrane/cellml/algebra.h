#pragma once

#include <dualbeat/membrane/cellml/transforms.h>

/// Questions about terms as functions of another term, the unknown, which GiNaC answers in exact arithmetic.
/// The answer is no where an expression is too large to tell.
namespace dualbeat::cellml {

/// Whether it is a + b × unknown.
bool is_linear(const Formula &formula, int term, int unknown);
/// Whether it is b × (unknown - 1).
bool is_multiple_of_excess(const Formula &formula, int term, int unknown);
/// Whether both are linear, with the same root.
bool are_proportional(const Formula &formula, int first, int second, int unknown);

} // namespace dualbeat::cellml

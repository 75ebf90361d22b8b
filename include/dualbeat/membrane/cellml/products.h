#pragma once

#include <dualbeat/membrane/cellml/state_groups.h>

namespace dualbeat::cellml {

/// Rewrites the system's products and quotients. The factors that are constant come together, and so do those
/// of v alone, which one column of a table can then hold. A quotient like x / (eˣ - 1) loses its 0/0.
///
/// Returns the other denominators of the rates and the current that pass through zero as v varies.
std::vector<int> regroup_products(System &system, const StateGroups &groups);

} // namespace dualbeat::cellml

#pragma once

#include <dualbeat/tissue/parameters.h>

namespace dualbeat {

/// A bath by tag keeps its cells. Otherwise the last ball, box or tag that holds a cell decides. `parameters`
/// must outlive the result.
BathFinder make_bath_finder(const TissueParameters &parameters);

} // namespace dualbeat

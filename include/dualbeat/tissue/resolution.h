#pragma once

#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// A warning if many cells are too long for the wavefront, along the fibres or across them within the sheet.
/// Collective.
std::optional<std::string> resolution_warning(const Tissue &tissue);

} // namespace dualbeat

#pragma once

#include <dualbeat/simulation/parameters.h>

namespace dualbeat {

/// The peak memory of a run, in MB, summed over its ranks.
double estimate_memory(const Parameters &parameters, const MeshSize &size, int ranks);
/// Throws an input Error on all ranks if any machine's share of the estimate does not fit into it.
void require_memory(MPI_Comm comm, const Parameters &parameters, double estimate);
/// This process's highest resident size so far, in MB.
double peak_memory();

} // namespace dualbeat

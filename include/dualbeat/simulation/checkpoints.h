#pragma once

#include <dualbeat/simulation/simulation.h>

namespace dualbeat {

// A checkpoint is a tissue's State in files, which any number of ranks can read. These functions take an
// output directory, as the program's --resume does, and use the directory `checkpoints` in it. Both are
// collective.

/// Writes a checkpoint, and returns its path. It removes all older ones but `kept`, which by default is the
/// newest, and those that were written as `lasting`.
std::string save_checkpoint(const Simulation &simulation, const std::string &directory,
                            const std::string &kept = "", bool lasting = false);

/// Reads the newest checkpoint that is whole, or that of `time`, for Simulation::set_state. Refuses one of
/// another mesh.
State load_checkpoint(const Simulation &simulation, const std::string &directory,
                      std::optional<double> time = {});

} // namespace dualbeat

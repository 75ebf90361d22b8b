#pragma once

namespace dualbeat {

const char *version();

/// The whole `dualbeat` program, MPI's start and end included. Returns its exit status. A program of your own
/// can register ionic models and then call this.
int run_program(int argc, char **argv);

} // namespace dualbeat

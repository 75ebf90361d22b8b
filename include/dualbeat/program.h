#pragma once

namespace dualbeat {

/// Such as "1.0.0".
const char *version();

/// The whole `dualbeat` program, MPI's start and end included. Returns its exit status. A program of your own
/// can register ionic models and then call this, once, on every rank, without starting MPI itself.
int run_program(int argc, char **argv);

} // namespace dualbeat

#pragma once

#include <dualbeat/output/output_directory.h>

#include <mpi.h>

namespace dualbeat {

struct Parameters;

struct RunOptions {
  StartMode mode = StartMode::fresh;
  /// Sets everything up, writes nothing and takes no step.
  bool validate = false;
  /// The step, counted from 1, whose matrices are written; 0 for none.
  long long matrix_step = 0;
};

/// Both throw a CollectiveError unless they reach the end time.
void run_tissue(MPI_Comm comm, const Parameters &parameters, const RunOptions &options);
void run_single_cell(MPI_Comm comm, const Parameters &parameters, const RunOptions &options);

} // namespace dualbeat

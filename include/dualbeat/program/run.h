#pragma once

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/program/branch.h>
#include <dualbeat/program/output_directory.h>

#include <mpi.h>

namespace dualbeat {

struct Parameters;

/// What the command line says beside the parameters.
struct RunOptions {
  StartMode mode = StartMode::fresh;
  std::optional<BranchPoint> start_from;
  /// Sets everything up, writes nothing and takes no step.
  bool validate = false;
  /// The step, counted from 1, whose matrices are written; 0 for none.
  long long matrix_step = 0;
  /// The time until the Simulation is made counts as set-up too.
  Stopwatch since_start;
};

/// Runs a Simulation to its end, and writes its results. Throws a CollectiveError unless it gets there.
void run_case(MPI_Comm comm, std::unique_ptr<Parameters> parameters, const RunOptions &options);

} // namespace dualbeat

#pragma once

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/input/file_record.h>
#include <dualbeat/observers/simulation_data.h>
#include <dualbeat/simulation/parameters.h>
#include <dualbeat/simulation/simulation.h>
#include <dualbeat/stepping/implicit_scheme.h>
#include <dualbeat/stepping/split/split_scheme.h>

namespace dualbeat {

/// The objects that a Simulation builds and steps. Each is declared after those that it refers to.
struct Simulation::Implementation {
  Implementation(MPI_Comm comm, std::unique_ptr<Parameters> given, SimulationOptions options);

  /// Builds all that the observers' set-up needs.
  void build_tissue();
  void build_single_cell();
  /// Frees what only the set-up needed, reviews a tissue's input, and builds the time scheme and its control.
  void prepare_steps();
  /// Returns the last time up to `time` at which a region or a field starts, or 0.
  double last_start_by(double time) const;
  /// Builds the tissue anew, at rest, with the regions and fields that have started by `time`. The observers
  /// and the steps have yet to be prepared.
  void rebuild_as_of(double time);
  /// Returns the scheme's entries for the summary, with the counts and errors from before the tissue was last
  /// built. Collective.
  Summary work_of_schemes() const;
  /// Returns whether Time/Stop when quiet for ends the run now.
  bool has_gone_quiet();
  /// Plans the next step, and linearizes its equations in `implicit`. Returns false if they are indefinite or
  /// not finite.
  bool linearize();
  /// Returns the unknowns of the coarse problem that the steps solve.
  int coarse_size() const
  {
    return implicit                        ? implicit->linear_solver().coarse_size()
           : parameters->splits_bidomain() ? data.extracellular->coarse_size()
                                           : 0;
  }
  /// Passes on the notes that have gathered.
  void tell_notes();

  const std::unique_ptr<Parameters> parameters;
  SimulationOptions options;
  bool speaks;
  PhaseTimes times{};
  double setup_seconds = 0, estimated_memory = 0;
  Notes warnings;
  FileDigests files;
  Summary expected_errors = Summary::object();
  long long halved_steps = 0;
  std::vector<double> later_starts;
  Summary earlier_work;
  double quiet_since = HUGE_VAL;
  bool is_quiet = false;   ///< as of the last step
  bool is_spoiled = false; ///< as in the StepReport of a failure, until a State is set

  SimulationData data;
  std::optional<Sources> sources;
  std::optional<ImplicitScheme> implicit;
  std::optional<SplitScheme> split;
  TimeScheme *scheme = nullptr;
  std::optional<StepControl> control;
  Observers observers;
  std::vector<std::shared_ptr<const CurrentSource>> outside_sources;

private:
  /// Builds what depends on the materials.
  void build_model();
  void review();
  Notes reviewed; ///< what the reviews have said
};

} // namespace dualbeat

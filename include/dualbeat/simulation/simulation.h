#pragma once

#include <dualbeat/observers/observer.h>
#include <dualbeat/sources/current_source.h>

namespace dualbeat {

struct NewtonSystem;
struct Parameters;

/// What Simulation::step throws if a step fails even in halves. The state is then that before the step.
class StepFailure : public CollectiveError {
public:
  using CollectiveError::CollectiveError;
};

/// The choices for a Simulation that are no entries of the parameter file.
struct SimulationOptions {
  /// Gets each note and warning on rank 0. If it is not given, the warnings go to the standard error stream.
  std::function<void(const std::string &)> on_note;
  /// Keeps deal.II's triangulation and DoFs after the set-up. They take more memory than the matrices.
  bool keeps_triangulation = false;
  /// How the input is searched for doubts: in full, without the starting cells since a State will replace
  /// them, or not at all, which saves some tenths of a second and all warnings about the mesh and the step.
  enum class Review { full, for_resuming, none } review = Review::full;
};

/// A tissue or a single cell in time. It can be stepped, read, changed, saved and observed; docs/library.md
/// shows how.
///
/// It reads its input files when it is made, and writes none but the cache of compiled CellML models. A
/// program may hold several, and must have started MPI, for which Process serves. Unless a function says
/// otherwise it is collective, and reports bad input by a CollectiveError with a message for the user.
class Simulation : public SimulationView {
public:
  /// Sets up the case of a parameter file, whose name may be empty. Each of `overrides` is
  /// "Section/Entry=value".
  Simulation(MPI_Comm comm, const std::string &parameter_file, const std::vector<std::string> &overrides = {},
             SimulationOptions options = {});
  /// Takes parameters that have been read. That type is internal.
  Simulation(MPI_Comm comm, std::unique_ptr<Parameters> parameters, SimulationOptions options);
  ~Simulation();
  Simulation(Simulation &&) noexcept;
  Simulation &operator=(Simulation &&) noexcept;

  /// Whether Time/End has come, or Time/Stop when quiet for has ended the run. Only the reaction-eikonal
  /// model cannot go on from there.
  bool finished() const;
  /// Takes one step, whose length follows from the subsection Time.
  void step();
  /// Takes steps until `end`, and shortens the last to land there. Time/Stop when quiet for may end them
  /// sooner. If `goes_on` is given, it is asked before each step, and must answer alike on all ranks. It may
  /// read, change or save the simulation, but not step it.
  void advance_to(double end, const std::function<bool()> &goes_on = {});

  /// Sets v, u_i, u_e or a state of the ionic model, on the nodes on which `array` gives it.
  void set_array(const std::string &name, const std::vector<double> &values);
  /// Returns all that is needed to go on from now. simulation/checkpoints.h stores that in files.
  State state() const;
  /// Goes on from a State of the same mesh and models, shared among the ranks in the same way. Other entries
  /// may differ, and are noted. If it throws, set another State before the next step.
  void set_state(const State &state);

  /// Sets up and starts an observer, which has had no chance to declare entries; register_observer gives
  /// that.
  void add_observer(std::shared_ptr<Observer> observer);
  /// The observers that have something to observe, DualBeat's own first. It is not collective.
  const Observers &observers() const;
  void add_source(std::shared_ptr<const CurrentSource> source);
  /// Returns the results so far, as summary.json has them. Each call passes the present warnings about the
  /// wave to `on_note`.
  Summary summary();
  /// Returns the linear system of the next step's first Newton iteration. simulation/deal_ii.h defines it.
  NewtonSystem newton_system();

  /// The internal objects, for DualBeat's own program and tests. They change between releases.
  struct Implementation;
  Implementation &implementation() const { return *self; }

private:
  std::unique_ptr<Implementation> self;
};

} // namespace dualbeat

#include <dualbeat/program/run.h>

#include <dualbeat/base/huge_pages.h>
#include <dualbeat/base/signals.h>
#include <dualbeat/base/version.h>
#include <dualbeat/program/beat_writer.h>
#include <dualbeat/program/console.h>
#include <dualbeat/program/frame_writer.h>
#include <dualbeat/program/kept_times.h>
#include <dualbeat/program/matrices.h>
#include <dualbeat/program/table_writer.h>
#include <dualbeat/simulation/checkpoints.h>
#include <dualbeat/simulation/implementation.h>

namespace dualbeat {
namespace {

/// A Simulation with its output directory, its console and its checkpoints. A single cell has no frames and
/// no checkpoints.
class Run {
public:
  /// Makes every check and changes no file. `ranks` is the size of the whole job.
  Run(MPI_Comm comm, int ranks, std::unique_ptr<Parameters> given, const RunOptions &options)
      : comm(comm), ranks(ranks), parameters(*given), path(parameters.output.directory), options(options),
        console(std::make_shared<Console>(comm, parameters.time.end)), directory(guard_directory()),
        simulation(set_up(std::move(given))),
        tables(std::make_shared<TableWriter>(comm, parameters.output, simulation.observers()))
  {
    const bool has_tissue = !parameters.is_single_cell();
    if (has_tissue) {
      frames = std::make_shared<FrameWriter>(parameters, simulation.data());
      beats = std::make_shared<BeatWriter>(path, *parameters.maps);
    }
    if (options.mode == StartMode::resume)
      restore();
    if (options.start_from)
      branch_off(*options.start_from);
    if (has_tissue) {
      rehearse_saving();
      kept_times.plan(parameters, simulation.data());
    }
    const Simulation::Implementation &inner = simulation.implementation();
    if (const TissueModel *model = simulation.data().model.get())
      console->say(concat("DualBeat ", version(), ": ", model->map.NumGlobalElements(), " unknowns, ",
                          model->discretization.body().mesh().n_global_substructures, " substructures, ",
                          inner.coarse_size(), " coarse unknowns, ", ranks, ranks == 1 ? " rank" : " ranks",
                          ". Estimated memory: ", std::lround(inner.estimated_memory), " MB."));
    say_early_notes();
    collectively(comm, [] { stop_if_asked("the set-up"); });
  }

  void run()
  {
    if (options.validate)
      return console->say("The input is valid.");
    open_output();
    const std::string interruption = march();
    if (frames && !simulation.implementation().is_spoiled)
      save();
    if (options.matrix_step > 0)
      simulation.notes().push_back(warning("--write-matrices: this run did not take step ",
                                           options.matrix_step, ", so no matrices were written."));
    Summary summary = simulation.summary();
    summary["ranks"] = ranks;
    on_root(comm, [&] {
      publish_file(path / "summary.json",
                   summary.dump(2, ' ', false, Summary::error_handler_t::replace) + "\n");
    });
    if (simulation.implementation().is_spoiled)
      throw CollectiveError(
          run_error(interruption,
                    last_checkpoint.empty()
                        ? " No state has been saved; set Checkpoints/Interval to keep one."
                        : " The last saved state is in " + last_checkpoint + "; continue with --resume."));
    if (const std::string time = to_text(simulation.time()); !interruption.empty())
      throw CollectiveError(frames ? run_error(interruption, " The state at t = ", time, " ms is saved in ",
                                               last_checkpoint, "; continue with --resume.")
                                   : run_error(interruption, " The trace ends at t = ", time, " ms."));
    console->say_times(summary);
    if (simulation.implementation().is_quiet)
      console->say(
          concat("The tissue is quiet, so the run has stopped at t = ", to_text(simulation.time()), " ms."));
    if (!frames)
      return console->say("Done. The trace is in " + (path / "trace.csv").string() + ".");
    console->say(
        parameters.verdict->outcome() +
        (frames->n_frames() == 0
             ? concat(" The results are in ", (path / "summary.json").string(), ".")
             : concat(" Open ", (path / "solution.pvd").string(), " in ParaView and colour by v",
                      frames->writes_maps() ? "; maps.pvtu beside it has the activation times." : ".")));
  }

private:
  std::unique_ptr<OutputDirectory> guard_directory() const
  {
    std::unique_ptr<OutputDirectory> guard;
    on_root(comm, [&] {
      if (parameters.is_single_cell() && options.matrix_step > 0)
        throw parameters.geometry.origin.error("Type",
                                               "a single cell has no matrices. Leave out --write-matrices.");
      if (parameters.time.is_split() && options.matrix_step > 0)
        throw parameters.time.origin.error(
            "Scheme", "split has no matrices. Set it to implicit, or leave out --write-matrices.");
      if (options.start_from && parameters.is_single_cell())
        throw parameters.geometry.origin.error("Type",
                                               "a single cell has no saved states. Leave out --start-from.");
      if (options.start_from)
        options.start_from->check(path, parameters.output.origin);
      guard = std::make_unique<OutputDirectory>(path, options.mode, parameters.output.origin,
                                                parameters.observers);
    });
    return guard;
  }

  Simulation set_up(std::unique_ptr<Parameters> given)
  {
    SimulationOptions choices;
    choices.on_note = [this](const std::string &note) {
      early_notes ? early_notes->push_back(note) : console->say(note);
    };
    if (options.mode == StartMode::resume || options.start_from)
      choices.review = SimulationOptions::Review::for_resuming;
    try {
      return {comm, std::move(given), choices};
    } catch (const CollectiveError &) {
      say_early_notes();
      throw;
    }
  }

  void say_early_notes()
  {
    for (const std::string &note : *early_notes)
      console->say(note);
    early_notes.reset();
  }

  void go_on_from(const State &state, const char *verb)
  {
    collectively(comm, [&] {
      state.read([&] {
        simulation.notes().push_back(
            concat(verb, " from ", state.source, " at t = ", to_text(state.values.at("time")), " ms."));
      });
    });
    simulation.set_state(state);
    if (parameters.time.end < simulation.time())
      throw CollectiveError(parameters.time.origin.error(
          "End", "lies before the checkpoint at t = ", simulation.time(), " ms. Set a later end."));
  }

  void branch_off(const BranchPoint &point)
  {
    State state = load_checkpoint(simulation, point.directory, point.time);
    state.starts_branch = true;
    go_on_from(state, "Starting");
    lineage->begin_at(point, state);
    collectively(comm, [&] { state.read([&] { beats->follow(state, point.absolute_directory()); }); });
    if (simulation.finished())
      simulation.notes().push_back(warning(parameters.time.origin.about(
          "End", "is the time of the saved state, so the branch takes no step.")));
  }

  void restore()
  {
    const State state = load_checkpoint(simulation, path);
    collectively(comm, [&] {
      state.read([&] {
        frames->load(state);
        beats->load(state);
        lineage->load(state);
      });
    });
    go_on_from(state, "Resuming");
    tables->check_columns();
    on_root(comm, [&] {
      if (!state.values.contains("frames") && std::filesystem::exists(path / "solution.pvd"))
        throw input_error(
            state.source, " was saved by a program of your own, and does not list the frames in ",
            path.string(), ". Move solution.pvd and frames/ away, since the run would replace them.");
      for (const ElectrodeParameters &electrode : parameters.electrodes->all())
        refuse_move(electrode.origin, path / "ecg.csv");
      for (const Probe &probe : parameters.probes->list)
        refuse_move(probe.shape.origin, path / "probes.csv");
    });
    last_checkpoint = state.source;
    saved_steps = simulation.steps();
  }

  /// An observer's mistake should show now, and not when the run has ended.
  void rehearse_saving() const
  {
    frames->checked_maps(simulation.observers());
    const State state = simulation.state();
    for (const char *key : {"frames", "beat_log", "started_from"})
      if (on_any_rank(comm, state.values.contains(key)))
        throw CollectiveError(
            input_error("An observer saves the key \"", key, "\". Give it a name of its own."));
  }

  /// A table's column must not mix two places.
  void refuse_move(const Origin &origin, const Path &table) const
  {
    std::error_code ignored;
    if (const auto *old = simulation.data().change_in(origin.section);
        old != nullptr && std::filesystem::exists(table, ignored))
      throw origin.error(old->first.substr(origin.section.size() + 1), "was ", old->second,
                         " for the rows that ", table.string(),
                         " has. Resume with that value, or move that file away.");
  }

  void open_output()
  {
    on_root(comm, [&] {
      directory->claim();
      directory->record_parameters(parameters.root, simulation.time(), lineage->comment());
      if (!directory->is_guarded())
        simulation.notes().push_back(
            warning(path.string(), " is on a file system without locks, so nothing keeps a second run out."));
      directory->remove_frames_from(frames ? frames->n_frames() : 0);
    });
    simulation.add_observer(tables);
    if (frames) {
      simulation.add_observer(frames);
      beats->open(frames->writes_maps() && parameters.output.beats != OutputParameters::Maps::no,
                  simulation.time());
      simulation.add_observer(beats);
      simulation.add_observer(lineage);
      simulation.add_observer(console);
    }
    Simulation::Implementation &inner = simulation.implementation();
    inner.setup_seconds = options.since_start.seconds();
    inner.times[static_cast<int>(Phase::other)] +=
        inner.setup_seconds - std::accumulate(inner.times.begin(), inner.times.end(), 0.0);
  }

  /// Returns why it stopped early, if it did.
  std::string march()
  {
    try {
      if (frames)
        simulation.advance_to(parameters.time.end, [this] { return prepare_step(); });
      else
        simulation.advance_to(parameters.time.end, [] { return take_request() != Request::stop; });
    } catch (const StepFailure &failure) {
      return failure.what();
    }
    return simulation.finished() ? "" : "Stopped by SIGTERM.";
  }

  /// Does what any rank has been asked or finds due before a step. Returns false if that is to stop.
  bool prepare_step()
  {
    // A run that has stepped for as long as this will win the time back.
    if (const double setup = simulation.implementation().setup_seconds;
        options.since_start.seconds() > setup + 1 && !std::exchange(has_huge_pages, true))
      gather_huge_pages();
    const CheckpointParameters &every = parameters.checkpoints;
    const bool is_due = kept_times.is_due(simulation.data().clock) ||
                        simulation.data().clock.passed(every.interval, simulation.previous_time()) ||
                        (every.wall_minutes > 0 && since_checkpoint.seconds() > 60 * every.wall_minutes);
    const Request own = std::max(take_request(), is_due ? Request::checkpoint : Request::none);
    const auto request = static_cast<Request>(global_max(comm, static_cast<double>(own)));
    if (request == Request::stop)
      return false;
    if (request == Request::checkpoint) {
      save();
      console->say(concat("Checkpoint at t = ", to_text(simulation.time()), " ms: ", last_checkpoint));
    }
    if (simulation.steps() + 1 == options.matrix_step)
      export_matrices(std::exchange(options.matrix_step, 0));
    return true;
  }

  void export_matrices(long long step)
  {
    const PhaseTimer timer(Phase::output);
    Simulation::Implementation &inner = simulation.implementation();
    if (!inner.linearize())
      return simulation.notes().push_back(
          warning("--write-matrices: the Jacobian of step ", step,
                  " is indefinite or not finite, and is not written. Shorten Time/Step."));
    on_root(comm, [&] { directory->remove_matrices(); });
    write_matrices(path / "matrices", inner.implicit->jacobian(), inner.implicit->residual());
    console->say(concat("The matrices of step ", step, " are in ", (path / "matrices").string(), "."));
  }

  /// Writes a checkpoint, once all that it refers to is on the disk, and then the maps.
  void save()
  {
    const PhaseTimer timer(Phase::checkpoint, &simulation.implementation().times);
    since_checkpoint = {};
    const bool is_lasting = kept_times.take(simulation.data().clock);
    if (std::exchange(saved_steps, simulation.steps()) != simulation.steps() || is_lasting) {
      tables->sync();
      frames->sync();
      beats->sync();
      last_checkpoint = save_checkpoint(simulation, path, last_checkpoint, is_lasting);
    }
    frames->write_maps(simulation.observers());
  }

  MPI_Comm comm;
  int ranks;
  const Parameters &parameters;
  Path path;
  RunOptions options;
  std::shared_ptr<Console> console;
  std::optional<Notes> early_notes = Notes(); ///< They wait for the line that describes the run.
  std::unique_ptr<OutputDirectory> directory; ///< on rank 0
  Simulation simulation;
  std::shared_ptr<TableWriter> tables;
  std::shared_ptr<FrameWriter> frames;
  std::shared_ptr<BeatWriter> beats;
  std::shared_ptr<Lineage> lineage = std::make_shared<Lineage>();
  KeptTimes kept_times;
  std::string last_checkpoint;
  Stopwatch since_checkpoint;
  bool has_huge_pages = false;
  long long saved_steps = -1;
};

} // namespace

void run_case(MPI_Comm comm, std::unique_ptr<Parameters> parameters, const RunOptions &options)
{
  const auto run_on = [&](MPI_Comm own) { Run(own, n_ranks(comm), std::move(parameters), options).run(); };
  if (parameters->is_single_cell())
    on_root(comm, [&] { run_on(MPI_COMM_SELF); });
  else
    run_on(comm);
}

} // namespace dualbeat

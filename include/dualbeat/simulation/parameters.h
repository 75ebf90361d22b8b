#pragma once

#include <dualbeat/discretization/parameters.h>
#include <dualbeat/observers/electrodes.h>
#include <dualbeat/observers/phase_singularities.h>
#include <dualbeat/observers/probes.h>
#include <dualbeat/observers/statistics.h>
#include <dualbeat/observers/wave_verdict.h>
#include <dualbeat/output/vtk_encoding.h>
#include <dualbeat/solver/parameters.h>
#include <dualbeat/stepping/step_control.h>

namespace dualbeat {

/// The entries of the subsection Output.
struct OutputParameters {
  enum class Maps { automatic, yes, no };
  enum class Fields { all, potentials };
  std::string directory = "output";
  double interval = 1, trace_interval = 0;
  Maps maps = Maps::automatic, beats = Maps::automatic;
  enum class Recovery { no, yes };
  Recovery recovers_u_e = Recovery::no;
  Fields fields = Fields::all;
  Compression compression = Compression::fast;
  PrismOrder prism_order = PrismOrder::up_to_vtk_9_6;
  Origin origin;
};

/// The entries of the subsection Checkpoints.
struct CheckpointParameters {
  double interval = 0, wall_minutes = 30;
  std::vector<double> kept_times;
  Origin origin;
};

/// Everything that a parameter file can set. It cannot be copied, since `root` is bound to its members.
struct Parameters {
  /// Declares all entries, with their defaults. `file` is for messages.
  explicit Parameters(const std::string &file = "");
  Parameters(const Parameters &) = delete;
  Parameters &operator=(const Parameters &) = delete;

  /// Applies the statements, adds the default stimulus if they give none, and checks the entries against each
  /// other. Throws an input Error.
  void apply(const std::vector<Statement> &statements);

  /// Returns every entry's value, and the regions' order, which decides where they overlap.
  ParameterValues values() const;
  /// Whether a model without u_e needs it for lead fields or frames.
  bool solves_for_u_e_apart() const;
  bool splits_bidomain() const { return tissue.is_bidomain() && time.is_split(); }
  bool is_single_cell() const { return geometry.type == GeometryParameters::Type::cell; }
  /// The limits for the steps, which land on the kept times and the regions' starts, and if adaptive on the
  /// stimuli's edges.
  StepControl::Limits step_limits() const;

  Section root;
  GeometryParameters geometry;
  DiscretizationParameters discretization;
  TissueParameters tissue;
  std::deque<StimulusParameters> stimuli;
  TimeParameters time;
  SolverParameters solver;
  OutputParameters output;
  CheckpointParameters checkpoints;
  /// The observers own their entries, so they are made here, and serve one Simulation. These are among them.
  const std::shared_ptr<ActivationMaps> maps = std::make_shared<ActivationMaps>();
  const std::shared_ptr<Probes> probes = std::make_shared<Probes>(*maps);
  const std::shared_ptr<Electrodes> electrodes = std::make_shared<Electrodes>();
  const std::shared_ptr<Statistics> statistics = std::make_shared<Statistics>();
  const std::shared_ptr<PhaseSingularities> singularities = std::make_shared<PhaseSingularities>(*maps);
  const std::shared_ptr<ReentryWatch> reentry = std::make_shared<ReentryWatch>(*maps);
  const std::shared_ptr<WaveVerdict> verdict = std::make_shared<WaveVerdict>(*maps, *reentry);
  Observers observers;
  double memory_limit = 0;
  Origin resources_origin;

private:
  void add_default_stimulus();
  /// Prepares each shape, and tells the geometry what it needs.
  void connect_shapes();
  /// A border may lie around the first `n_regions`.
  void connect_shape(Shape &shape, int n_regions);
  /// Tells the geometry what the fields need of it.
  void connect_fields();
  /// Tells the geometry of the baths, and the tissue where u_e is held.
  void connect_conductor();
  void connect_time_scheme();
  void check() const;
};

/// Rank 0 reads the file, and all ranks get the same parameters or the same CollectiveError. `overrides` are
/// the arguments of --set.
std::unique_ptr<Parameters> read_parameters(MPI_Comm comm, const Path &file,
                                            const std::vector<std::string> &overrides = {});

} // namespace dualbeat

#include <dualbeat/simulation/implementation.h>

#include <dualbeat/base/signals.h>
#include <dualbeat/simulation/input_review.h>
#include <dualbeat/simulation/memory.h>
#include <dualbeat/sources/stimuli.h>

#include <iostream>

namespace dualbeat {
namespace {

void end_set_up_if_asked(MPI_Comm comm)
{
  collectively(comm, [] { stop_if_asked("the set-up"); });
}

} // namespace

Simulation::Implementation::Implementation(MPI_Comm comm, std::unique_ptr<Parameters> given,
                                           SimulationOptions options)
    : parameters(std::move(given)), options(std::move(options)),
      speaks(rank_of(comm) == 0), data{parameters->is_single_cell() ? MPI_COMM_SELF : comm,
                                       parameters->stimuli,
                                       {parameters->time.step, 0, parameters->time.end}}
{
}

void Simulation::Implementation::build_tissue()
{
  const auto approve = [&](const MeshSize &size) {
    estimated_memory = estimate_memory(*parameters, size, n_ranks(data.comm));
    require_memory(data.comm, *parameters, size, estimated_memory);
    end_set_up_if_asked(data.comm);
  };
  data.discretization =
      std::make_unique<Discretization>(data.comm, parameters->geometry, parameters->solver.subdivision,
                                       parameters->discretization, data.notes, approve);
  later_starts = parameters->tissue.later_starts();
  build_model();
}

void Simulation::Implementation::build_model()
{
  const double tau = parameters->time.step;
  data.model = make_tissue_model(*data.discretization, parameters->tissue, tau);
  data.model->add_stimuli(sources.emplace(data.model->layout), parameters->stimuli, tau, parameters->time.end,
                          data.notes);
  for (const auto &source : outside_sources)
    sources->add(source);
  data.tissue_solution = std::make_unique<TissueSolution>(*data.model, tau);
  data.solution = data.tissue_solution.get();
  const PhaseTimer timer(Phase::factorization);
  DualPrimalSettings settings = parameters->solver.dual_primal;
  if (parameters->splits_bidomain() && parameters->solver.is_fast() &&
      !data.model->materials.has_high_contrast()) {
    settings.precision = Precision::single;
    settings.batched = settings.may_add_levels = true;
  }
  if (parameters->splits_bidomain() || parameters->solves_for_u_e_apart())
    data.extracellular =
        std::make_unique<ExtracellularSolver>(*data.model, data.model->conductor(), settings);
}

void Simulation::Implementation::build_single_cell()
{
  const PhaseTimer timer(Phase::membrane);
  const TissueParameters &tissue = parameters->tissue;
  const StartingCell start =
      make_starting_cell(data.comm, tissue, tissue.model_of(nullptr), tissue.model_options(nullptr));
  if (options.review != SimulationOptions::Review::none)
    review_single_cell(*parameters, start, data.notes);
  sources.emplace(Layout::of_v(1)).add(std::make_shared<Stimuli>(parameters->stimuli));
  data.cell = std::make_unique<CellScheme>(start.cell, tissue, *sources);
  data.resting_potential = start.relaxation.diastolic_potential;
  data.solution = data.cell.get();
  scheme = data.cell.get();
}

void Simulation::Implementation::prepare_steps()
{
  files = data_files();
  StepControl::Limits limits = parameters->step_limits();
  limits.next_change = [this](double time) { return sources->next_change(time); };
  control.emplace(data.comm, parameters->time, *data.solution, limits);
  if (data.cell)
    return;

  const auto start_split = [&] {
    const PhaseTimer timer(Phase::assembly);
    scheme = &split.emplace(*data.tissue_solution, *sources, parameters->time, limits.potential_scale,
                            parameters->solver.max_halvings, data.extracellular.get());
    split->on_local_step = [this](const LocalStep &step) {
      for (const auto &observer : observers)
        observer->after_local_step(step);
    };
  };
  if (parameters->splits_bidomain()) // It needs the finite elements, which the others let go first.
    start_split();
  if (parameters->output.recovers_u_e == OutputParameters::Recovery::no && !parameters->splits_bidomain())
    data.extracellular.reset();
  if (!options.keeps_triangulation && later_starts.empty())
    data.discretization->release();
  if (data.steps == 0)
    end_set_up_if_asked(data.comm);
  review();
  if (parameters->time.is_split() && !split)
    start_split();
  if (split)
    return;
  try {
    scheme = &implicit.emplace(*data.tissue_solution, *sources, parameters->solver, parameters->time.step);
  } catch (const CollectiveError &error) {
    throw CollectiveError(error.fault, concat("The preconditioner could not be built (", error.what(),
                                              "). Check the conductivities, or try another Solver/Method."));
  }
}

/// A tissue that is built anew is reviewed too, but says only what is new.
void Simulation::Implementation::review()
{
  Notes notes;
  data.tissue_solution->membrane.report_tables(notes);
  if (options.review != SimulationOptions::Review::none)
    expected_errors = review_tissue(
        *parameters, *data.model,
        options.review == SimulationOptions::Review::full && parameters->tissue.as_of == 0, notes);
  for (const std::string &note :
       filtered(notes, [&](const std::string &text) { return !contains(reviewed, text); }))
    data.notes.push_back(reviewed.emplace_back(note));
}

double Simulation::Implementation::last_start_by(double time) const
{
  const auto next = std::upper_bound(later_starts.begin(), later_starts.end(), time);
  return next == later_starts.begin() ? 0 : *std::prev(next);
}

void Simulation::Implementation::rebuild_as_of(double time)
{
  parameters->tissue.as_of = time;
  control.reset();
  split.reset();
  implicit.reset();
  data.extracellular.reset();
  data.tissue_solution.reset();
  sources.reset();
  data.model.reset();
  build_model();
}

Summary Simulation::Implementation::work_of_schemes() const
{
  Summary work;
  scheme->summarize(work);
  for (const char *count : {"/factorizations", "/split/elliptic_solves"})
    if (const Summary::json_pointer key(count); earlier_work.contains(key))
      work[key] = work[key].get<long long>() + earlier_work[key].get<long long>();
  for (const char *error : {"/split/seam_error", "/split/coupling_error"})
    if (const Summary::json_pointer key(error); earlier_work.contains(key))
      work[key] = std::max(work[key], earlier_work[key]);
  return work;
}

bool Simulation::Implementation::has_gone_quiet()
{
  const double now = data.clock.now(), wait = parameters->time.quiet_to_stop;
  if (wait == 0 || data.cell)
    return false;
  const auto is_to_come = [&](double time) {
    return time > now + data.clock.slack() && time <= parameters->time.end;
  };
  const auto is_given = [&](const StimulusParameters &stimulus) {
    const double edge = stimulus.pulses.edge_after(data.previous_time);
    return stimulus.size() != 0 &&
           (edge <= parameters->time.end || stimulus.pulses.fraction_on(data.previous_time, now) != 0);
  };
  const Triggers *const triggers = data.model->triggers();
  const bool is_busy = any_of(parameters->stimuli, is_given) || any_of(later_starts, is_to_come) ||
                       any_of(parameters->checkpoints.kept_times, is_to_come) ||
                       data.model->materials.fires_by_itself() ||
                       any_of(outside_sources,
                              [&](const auto &source) {
                                return source->next_change(data.previous_time) <= parameters->time.end;
                              }) ||
                       (triggers != nullptr && triggers->act_between(now, parameters->time.end)) ||
                       on_any_rank(data.comm, !parameters->maps->is_at_rest());
  quiet_since = is_busy ? HUGE_VAL : std::min(quiet_since, now);
  return now >= quiet_since + wait - data.clock.slack();
}

bool Simulation::Implementation::linearize()
{
  if (split)
    throw CollectiveError(
        parameters->time.origin.error("Scheme", "split has no Jacobian. Set it to implicit."));
  if (!implicit)
    throw CollectiveError(parameters->geometry.origin.error("Type", "a single cell has no matrices."));
  if (data.clock.finished())
    data.clock.stop_at(data.clock.now() < parameters->time.end ? parameters->time.end
                                                               : data.clock.now() + parameters->time.step);
  control->plan(data.clock);
  std::optional<LongStep> step = control->long_step(data.clock);
  return implicit->linearize_at_start(data.clock.now(), data.clock.step(), step ? &*step : nullptr);
}

void Simulation::Implementation::tell_notes()
{
  for (const std::string &note : std::exchange(data.notes, {})) {
    if (is_warning(note))
      warnings.push_back(note);
    if (speaks && options.on_note)
      options.on_note(note);
    else if (speaks && is_warning(note))
      std::cerr << note << std::endl;
  }
}

} // namespace dualbeat

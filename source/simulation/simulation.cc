#include <dualbeat/simulation/simulation.h>

#include <dualbeat/base/version.h>
#include <dualbeat/simulation/implementation.h>
#include <dualbeat/simulation/memory.h>
#include <dualbeat/simulation/process.h>
#include <dualbeat/simulation/resumed_changes.h>

namespace dualbeat {
namespace {

constexpr int most_halving_notes = 10;

void start_observers(const Simulation &simulation, SimulationData::Start reason)
{
  Simulation::Implementation &self = simulation.implementation();
  self.data.start = reason;
  self.is_quiet = false;
  if (reason != SimulationData::Start::restored)
    self.quiet_since = HUGE_VAL;
  for (const auto &observer : self.observers)
    observer->start(simulation);
  self.tell_notes();
}

std::uint32_t digest_of(const std::vector<Vec3> &points)
{
  return checksum({reinterpret_cast<const char *>(points.data()), points.size() * sizeof(Vec3)}) | 1U;
}

bool all_finite(const Vector &values)
{
  return std::isfinite(std::accumulate(values.begin(), values.end(), 0.0));
}

void check_values(const Layout &layout, const std::string &name, const Vector &values)
{
  expect(all_finite(values), "The values of ", in_quotes(name), " are not all finite.");
  const Potential *potential = layout.find(name);
  check_size(in_quotes(name).c_str(), values.size(),
             potential != nullptr ? potential->size : layout.n_nodes());
}

/// Adds the keys of `own` to `all`, and refuses any that would replace another's.
template <class Json>
void add_keys(Json &all, const Json &own, const char *place)
{
  for (const auto &[key, value] : own.items())
    if (all.contains(key) && all[key].is_object() && value.is_object()) {
      add_keys(all[key], value, place);
    } else {
      expect(!all.contains(key), "An observer's key ", in_quotes(key), " is in the ", place,
             " already. Give it a name of its own.");
      all[key] = value;
    }
}

/// Adds what an observer remembers, and refuses what a checkpoint could not give back.
void add_memory(const Observer &observer, std::size_t n_nodes, State &state)
{
  State own;
  observer.save(own);
  const nlohmann::json leaves = own.values.flatten();
  for (const auto &[key, value] : leaves.items())
    expect(!value.is_number() || std::isfinite(value.get<double>()), "An observer saves ", in_quotes(key),
           " with a value that is not finite. Save another, such as -1.");
  add_keys(state.values, own.values, "State");
  for (NodeArray &array : own.arrays) {
    expect(state.find(array.name) == nullptr && array.values.size() == n_nodes && all_finite(array.values),
           "An observer saves the array ", in_quotes(array.name),
           ". Give it a name of its own, and a finite value for each node of the tissue.");
    state.arrays.push_back(std::move(array));
  }
}

void refuse_if_spoiled(const Simulation::Implementation &self)
{
  if (self.is_spoiled)
    throw CollectiveError(
        run_error("A step of the split scheme has failed, and has left the nodes at different "
                  "times. Go back to an earlier State with set_state."));
}

void rebuild(const Simulation &simulation, Simulation::Implementation &self, double as_of)
{
  self.rebuild_as_of(as_of);
  for (const auto &observer : self.observers)
    observer->adapt(simulation);
  self.prepare_steps();
}

/// Lets the regions and fields act whose time has come. The Solution goes on as from a checkpoint.
void start_regions(const Simulation &simulation, Simulation::Implementation &self)
{
  SimulationData &data = self.data;
  const double start = self.last_start_by(data.clock.now() + data.clock.slack());
  if (start == self.parameters->tissue.as_of)
    return;
  State state;
  data.solution->save(state);
  self.control->save(state);
  self.scheme->save(state);
  self.earlier_work = self.work_of_schemes();
  data.notes.push_back(concat("At t = ", to_text(start), " ms, the tissue changes."));
  rebuild(simulation, self, start);
  collectively(data.comm, [&] { data.solution->load(state); });
  self.control->load(state);
  self.control->restart();
  self.scheme->restart();
  self.scheme->load(state);
  start_observers(simulation, SimulationData::Start::rebuilt);
}

void take_step(const Simulation &simulation, Simulation::Implementation &self)
{
  SimulationData &data = self.data;
  start_regions(simulation, self);
  const double begin = data.clock.now();
  StepReport &report = data.report = {};
  const bool has_succeeded = self.control->advance(*self.scheme, data.clock, report);
  for (const std::string &text : report.warnings)
    data.notes.push_back(warning("at t = ", to_text(begin), " ms, ", text));
  if (!has_succeeded) {
    self.is_spoiled = report.has_spoiled_solution;
    self.tell_notes();
    throw StepFailure(run_error("The step from t = ", to_text(begin), " ms failed: ", report.trouble));
  }
  data.previous_time = begin;
  ++data.steps;
  if (!report.trouble.empty() && ++self.halved_steps <= most_halving_notes)
    data.notes.push_back(
        concat("At t = ", to_text(begin), " ms ", report.trouble, "; the step was retried as ",
               report.effort.substeps, " shorter steps.",
               self.halved_steps == most_halving_notes ? " statistics.csv lists any further ones." : ""));

  std::optional<PhaseTimer> timer;
  if (!data.cell) // whose step takes hardly longer than reading the clock
    timer.emplace(Phase::output);
  if ((self.is_quiet = self.has_gone_quiet())) // The observers must know that this step is the last.
    data.clock.stop_at(data.clock.now());
  for (const auto &observer : self.observers)
    observer->after_step(simulation);
  if (!data.notes.empty())
    self.tell_notes();
}

/// Adds the memory, and the seconds by phase as the mean over the ranks.
void add_resource_use(const Simulation::Implementation &self, Summary &summary)
{
  MPI_Comm comm = self.data.comm;
  summary["estimated_memory_mb"] = self.estimated_memory;
  summary["peak_memory_mb"] = global_sum(comm, peak_memory());
  summary["largest_rank_memory_mb"] = global_max(comm, peak_memory());
  const PhaseTimes totals = reduced(comm, self.times, MPI_SUM);
  Summary &seconds = summary["seconds"];
  seconds["total"] = std::accumulate(totals.begin(), totals.end(), 0.0) / n_ranks(comm);
  seconds["setup"] = global_sum(comm, self.setup_seconds) / n_ranks(comm);
  for (std::size_t phase = 0; phase < totals.size(); ++phase)
    seconds[phase_names[phase]] = totals[phase] / n_ranks(comm);
}

} // namespace

Simulation::Simulation(MPI_Comm comm, const std::string &parameter_file,
                       const std::vector<std::string> &overrides, SimulationOptions options)
    : Simulation(comm, read_parameters(comm, parameter_file, overrides), std::move(options))
{
}

Simulation::Simulation(MPI_Comm comm, std::unique_ptr<Parameters> parameters, SimulationOptions options)
    : self(std::make_unique<Implementation>(comm, std::move(parameters), std::move(options)))
{
  const Stopwatch stopwatch;
  const PhaseTimer timer(Phase::other, &self->times);
  shown = &self->data;
  try {
    if (self->parameters->is_single_cell())
      self->build_single_cell();
    else
      self->build_tissue();
    for (const auto &observer : self->parameters->observers)
      if (observer->set_up(*this))
        self->observers.emplace_back(observer)->adapt(*this);
    self->prepare_steps();
  } catch (const CollectiveError &) {
    self->tell_notes(); // One of them may explain it.
    throw;
  }
  start_observers(*this, SimulationData::Start::at_rest);
  self->setup_seconds = stopwatch.seconds();
}

Simulation::~Simulation() = default;
Simulation::Simulation(Simulation &&) noexcept = default;
Simulation &Simulation::operator=(Simulation &&) noexcept = default;

bool Simulation::finished() const
{
  return time() >= self->parameters->time.end || self->is_quiet;
}

void Simulation::step()
{
  const TimeParameters &entries = self->parameters->time;
  const long long before = steps();
  advance_to(finished() ? time() + 1e3 * std::max(entries.step, entries.longest_step) : entries.end,
             [&] { return steps() == before; });
}

void Simulation::advance_to(double end, const std::function<bool()> &goes_on)
{
  SimulationData &data = self->data;
  refuse_if_spoiled(*self);
  if (!(end >= time() - data.clock.slack() && std::isfinite(end)))
    throw CollectiveError(input_error("The simulation cannot advance from t = ", to_text(time()), " ms to ",
                                      end, " ms. Give a finite, later time."));
  if (end > self->parameters->time.end && data.model && data.model->triggers() != nullptr)
    throw CollectiveError(self->parameters->time.origin.error(
        "End", "the eikonal fronts are known only up to this time. Raise it."));
  const PhaseTimer timer(data.cell ? Phase::membrane : Phase::other, &self->times);
  const FlushDenormals flush;
  // An end that rounding has put just after the present time needs no step.
  data.clock.stop_at(end < time() + data.clock.slack() && end != self->parameters->time.end ? time() : end);
  while (!data.clock.finished() && (!goes_on || goes_on()) && !data.clock.finished())
    take_step(*this, *self);
}

void Simulation::set_array(const std::string &name, const Vector &values)
{
  Solution &solution = *self->data.solution;
  collectively(communicator(), [&] { check_values(solution.layout, name, values); });
  if (!solution.set_array(name, values))
    throw CollectiveError(input_error(
        in_quotes(name), " cannot be set. Name a potential of this model, or a state of its cells."));
  self->scheme->restart();
  self->control->restart();
  start_observers(*this, SimulationData::Start::changed);
}

State Simulation::state() const
{
  refuse_if_spoiled(*self);
  State state;
  state.values = {{"written_by", version()},
                  {"time", time()},
                  {"steps", steps()},
                  {"parameters", self->parameters->values()},
                  {"files", self->files}};
  if (std::isfinite(self->quiet_since))
    state.values["quiet_since"] = self->quiet_since;
  state.nodes = digest_of(points());
  self->data.solution->save(state);
  self->control->save(state);
  self->scheme->save(state);
  collectively(communicator(), [&] {
    for (const auto &observer : self->observers)
      add_memory(*observer, v().size(), state);
  });
  check_same_names(communicator(), state.arrays);
  return state;
}

void Simulation::set_state(const State &state)
{
  const PhaseTimer timer(Phase::checkpoint, &self->times);
  SimulationData &data = self->data;
  collectively(data.comm, [&] { // No rank may load what another refuses.
    expect(state.nodes == 0 || state.nodes == digest_of(points()), state.source,
           " is of another mesh. If only the ranks or substructures differ, pass it through a checkpoint.");
    for (const NodeArray &array : state.arrays)
      if (array.name != "u_e" ||
          data.solution->layout.has_extracellular()) // Else the model's name is refused.
        check_values(data.solution->layout, array.name, array.values);
  });
  double saved_time = 0;
  collectively(data.comm, [&] {
    state.read([&] { saved_time = state.values.at("time"); });
    if (!(saved_time >= 0))
      throw state.malformed("its time is negative");
  });
  // A region that starts at this very time does so before the next step, as in an unbroken run.
  if (const double start = self->last_start_by(saved_time - data.clock.slack());
      start != self->parameters->tissue.as_of)
    rebuild(*this, *self, start);
  const auto load = [&] {
    state.check_count(state.values.at("steps"));
    data.solution->load(state);
    data.steps = state.values.at("steps");
    data.previous_time = saved_time;
    data.clock.restart_at(data.previous_time);
    self->quiet_since = state.values.value("quiet_since", HUGE_VAL);
    self->control->load(state);
    for (const auto &observer : self->observers)
      observer->load(state);
  };
  collectively(data.comm, [&] { state.read(load); });
  self->is_spoiled = false;
  self->scheme->restart();
  self->scheme->load(state);
  review_changes(*self->parameters, self->files, state, data);
  report_unread(state, this->state(), data.notes);
  start_observers(*this, SimulationData::Start::restored);
}

void Simulation::add_observer(std::shared_ptr<Observer> observer)
{
  const PhaseTimer timer(Phase::output, &self->times);
  expect(observer != nullptr, "add_observer is given a null pointer.");
  if (observer->set_up(*this)) {
    observer->adapt(*this);
    observer->start(*this);
    self->observers.push_back(std::move(observer));
  }
  self->tell_notes();
}

const Observers &Simulation::observers() const
{
  return self->observers;
}

void Simulation::add_source(std::shared_ptr<const CurrentSource> source)
{
  expect(source != nullptr, "add_source is given a null pointer.");
  self->sources->add(self->outside_sources.emplace_back(std::move(source)));
  self->data.has_outside_source = true;
  self->control->restart();
}

Summary Simulation::summary()
{
  Summary summary{{"version", version()},
                  {"complete", finished()},
                  {"stopped_when_quiet", self->is_quiet},
                  {"ranks", n_ranks(communicator())},
                  {"steps", steps()},
                  {"rejected_steps", self->control->rejected_steps()}};
  summary.update(self->work_of_schemes());
  self->tell_notes();
  const std::size_t lasting = self->warnings.size();
  std::vector<Summary> results(self->observers.size());
  for (std::size_t k = 0; k < results.size(); ++k)
    self->observers[k]->finish(*this, results[k]);
  self->tell_notes();
  add_resource_use(*self, results.emplace_back(self->expected_errors));
  results.back()["warnings"] = self->warnings;
  self->warnings.resize(lasting); // Those of the verdict hold only for now.
  collectively(communicator(), [&] {
    for (const Summary &own : results)
      add_keys(summary, own, "summary");
  });
  return summary;
}

} // namespace dualbeat

#include <dualbeat/stepping/step_control.h>

#include <dualbeat/stepping/step_error.h>

namespace dualbeat {
namespace {

/// The largest of 1, 2, 3, 4, 6, 8, 12, ... up to `multiple`. The membrane needs a table for each length
/// of stage, and the halves of these are rungs too.
int rung_below(double multiple)
{
  const double power = std::exp2(std::floor(std::log2(std::max(multiple, 1.0))));
  return static_cast<int>(multiple >= 1.5 * power ? 1.5 * power : power);
}

} // namespace

StepControl::StepControl(MPI_Comm comm, const TimeParameters &parameters, const Solution &solution,
                         Limits limits)
    : comm(comm), parameters(parameters), solution(solution), limits(std::move(limits)),
      longest(static_cast<int>(std::clamp(parameters.longest_step / parameters.step + 1e-6, 1.0, 1e9)))
{
  restart();
}

void StepControl::restart()
{
  last_step = 0;
  if (watches_error())
    v = solution.v;
  slopes = new_slopes = Vector(v.size());
}

void StepControl::plan(Clock &clock)
{
  const double now = clock.now(), slack = clock.slack();
  const auto next = std::upper_bound(limits.landings.begin(), limits.landings.end(), now + slack);
  const double landing = next == limits.landings.end() ? HUGE_VAL : Clock::rounded(*next);
  if (!parameters.is_adaptive()) {
    if (!limits.landings.empty())
      clock.plan(1, landing);
    return;
  }
  // As with fixed steps, frames are at least a Step apart.
  const double interval = limits.frame_interval > 0 ? std::max(limits.frame_interval, parameters.step) : 0;
  double change = limits.next_change(now - slack);
  const bool is_at_edge = change <= now + slack;
  if (is_at_edge) {
    last_step = 0;
    change = std::max(limits.next_change(now + slack), now + slack);
  }
  multiple = last_step > 0 ? std::clamp(multiple, 1, longest) : 1;
  // At an edge u_e may jump, which the traces show only at the end of a step.
  const bool may_jump = is_at_edge && solution.layout.has_extracellular();
  clock.plan(parameters.is_split() && !may_jump ? longest : multiple,
             std::min({clock.multiple_after(interval, now), Clock::rounded(change), landing}),
             parameters.is_split());
}

std::optional<LongStep> StepControl::long_step(const Clock &clock) const
{
  if (clock.multiple() <= 1 || parameters.is_split())
    return std::nullopt;
  return LongStep(clock.multiple(), parameters.step, last_step, slopes.data());
}

bool StepControl::accept(const Clock &clock, const Vector &new_v)
{
  const double tau = clock.step(), *const now = new_v.data(), *const before = v.data(),
               *const old = slopes.data();
  double *const fresh = new_slopes.data();
  const int n = size_of(v);
  double bend = 0;
#pragma omp simd reduction(max : bend)
  for (int i = 0; i < n; ++i) {
    fresh[i] = (now[i] - before[i]) * (1 / tau);
    const double change = std::abs(fresh[i] - old[i]);
    bend = change > bend ? change : bend;
  }
  if (last_step > 0) {
    const double error = StepError::of(global_max(comm, bend), tau, last_step),
                 tolerance = parameters.tolerance * limits.potential_scale;
    const double fitting =
        StepError::planned_share * std::sqrt(tolerance / std::max(error, 1e-300)) * tau / parameters.step;
    const double allowed = std::min(fitting, 2.0 * multiple);
    multiple = allowed >= longest ? longest : rung_below(allowed);
    if (clock.multiple() > 1 && error > StepError::most_tolerances * tolerance)
      return false;
  }
  last_step = tau;
  slopes.swap(new_slopes);
  v = new_v;
  return true;
}

bool StepControl::advance(TimeScheme &scheme, Clock &clock, StepReport &report)
{
  const auto is_acceptable = [&](const Vector &new_v) { return accept(clock, new_v); };
  for (plan(clock); std::optional<LongStep> step = long_step(clock); plan(clock)) {
    if (scheme.attempt(clock.now(), *step, is_acceptable, report)) {
      clock.tick();
      return true;
    }
    multiple = std::min(multiple, rung_below(clock.multiple() / 2.0));
    ++rejected;
  }
  if (!scheme.step(clock.now(), clock.step(), report))
    return false;
  if (watches_error())
    accept(clock, solution.v);
  clock.tick();
  return true;
}

void StepControl::save(State &state) const
{
  state.values["step_control"] = {{"multiple", multiple}, {"last_step", last_step}, {"rejected", rejected}};
  if (last_step > 0)
    state.arrays.push_back({"step:slope", slopes});
}

void StepControl::load(const State &state)
{
  restart();
  rejected = 0;
  if (!state.values.contains("step_control"))
    return;
  const nlohmann::json &stored = state.values.at("step_control");
  state.check_count(stored.at("multiple"), 1, 1e9);
  state.check_count(stored.at("rejected"));
  rejected = stored.at("rejected");
  if (watches_error() && stored.at("last_step").get<double>() > 0) {
    slopes = state.array("step:slope");
    multiple = stored.at("multiple");
    last_step = stored.at("last_step");
  }
}

} // namespace dualbeat

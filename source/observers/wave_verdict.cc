#include <dualbeat/observers/wave_verdict.h>

#include <dualbeat/observers/simulation_data.h>

#include <iomanip>

namespace dualbeat {
namespace {

std::string time_and_place(const WaveFate::Halt &halt)
{
  return concat("t = ", std::setprecision(halt.time < 1e4 ? 4 : 7), halt.time, " ms near ",
                std::setprecision(4), halt.position, " cm");
}

std::string warning_about(const WaveFate::Death &death)
{
  using Kind = WaveFate::Death::Kind;
  const std::string where = time_and_place(death);
  if (death.kind == Kind::end_of_reentry)
    return warning("the wave died at ", where, ", which ended its re-entry.");
  if (death.kind == Kind::on_resuming)
    return warning("the wave died at ", where, ", after its eikonal front had changed on resuming.");
  return warning(
      death.kind == Kind::blocked
          ? "the wave died at " + where + ", before excitable tissue. "
          : "an earlier wave died before excitable tissue, at a place that the last wave passed at " + where +
                ". ",
      "Unless a block is meant, refine the mesh, or check the stimulus, the "
      "conductivities and the membrane there, and that the wave's peak passes the activation threshold.");
}

Notes warnings_about(const WaveFate &fate)
{
  if (fate.never_started)
    return {warning(
        "no wave started: nothing reached the activation threshold. Strengthen, lengthen or widen the "
        "stimulus, unless it is meant to stay below it.")};
  Notes notes;
  if (fate.death)
    notes.push_back(warning_about(*fate.death));
  else if (fate.stall)
    notes.push_back(warning("the wave has stood since ", time_and_place(*fate.stall),
                            ", before excitable tissue in which v still rises. It may have died; resume with "
                            "a later Time/End to see."));
  if (fate.overtaken)
    notes.push_back(warning(
        std::setprecision(3), "the tissue's own wave overtook the eikonal front in ",
        100 * fate.overtaken->fraction, "% of the excitable tissue, by up to ", fate.overtaken->amount,
        " ms near ", fate.overtaken->position,
        " cm. The activation times there are not those of arrival_time. Unless the membrane fires by itself, "
        "lower the conductivities until the run lowers no diffusion, and then further."));
  if (fate.late)
    notes.push_back(warning(std::setprecision(3), 100 * fate.late->fraction,
                            "% of the excitable tissue was activated after its eikonal front, by up to ",
                            fate.late->amount, " ms near ", fate.late->position, " cm",
                            fate.largest_lead >= 1 ? concat(std::setprecision(3), ", and other tissue up to ",
                                                            fate.largest_lead, " ms before it")
                                                   : "",
                            ". The membrane responds slowly there, has not recovered, or fires by itself. "
                            "Take the front's times from "
                            "arrival_time, or use a membrane with a faster upstroke."));
  if (fate.missed)
    notes.push_back(warning(std::setprecision(3), 100 * fate.missed->fraction,
                            "% of the excitable tissue did not follow every eikonal front, and missed up to ",
                            std::lround(fate.missed->amount), " of them near ", fate.missed->position,
                            " cm. Such a front runs on through refractory tissue. Lengthen the time between "
                            "the beats, or use the monodomain model."));
  return notes;
}

std::string warning_about(const FrontBreak &found, double time)
{
  const auto percent = [](double share) { return std::round(1000 * share) / 10; };
  std::vector<std::string> effects;
  if (found.skipped > 0)
    effects.push_back(concat("skips ", percent(found.skipped), "% of the excitable tissue"));
  if (found.ahead > 0)
    effects.push_back(concat("has not reached ", percent(found.ahead),
                             "% of the excitable tissue that this beat has activated"));
  return warning("the eikonal front does not go on from where it was at t = ", to_text(time),
                 " ms. It is computed anew from its beat's start at t = ", to_text(found.beat_start),
                 " ms, and so ", join(effects, ", and "),
                 ". That beat's results are wrong. Resume from between beats, when both the old front "
                 "and the new one have ended, or start a new run.");
}

Summary summary_of(const std::optional<Reentry> &reentry)
{
  return {{"induced", reentry.has_value()},
          {"sustained", reentry && reentry->is_going},
          {"cycle_length", reentry ? Summary(reentry->cycle_length) : Summary()},
          {"cycles", reentry ? reentry->cycles : 0},
          {"began_at", reentry ? Summary(reentry->began_at) : Summary()},
          {"ended_at", reentry && !reentry->is_going ? Summary(reentry->last_return) : Summary()}};
}

std::string sentence_about(const Reentry &reentry)
{
  const std::string cycles = concat(reentry.cycles, reentry.cycles == 1 ? " cycle" : " cycles");
  return concat("Re-entry was induced at t = ", std::lround(reentry.began_at), " ms, and ",
                !reentry.is_going
                    ? concat("ended after ", cycles,
                             ", last returning at t = ", std::lround(reentry.last_return), " ms")
                    : concat(reentry.is_overdue ? "may be" : "is", " sustained after ", cycles),
                ". Its cycle length ", reentry.is_going ? "is " : "was ", std::fixed, std::setprecision(1),
                reentry.cycle_length, " ms.");
}

Notes warnings_about(const Reentry &reentry)
{
  if (reentry.is_going && reentry.is_overdue)
    return {warning("no wave has re-entered since t = ", std::lround(reentry.last_return),
                    " ms, but fronts have been under way ever since. They may have ended the re-entry, or "
                    "only hide it. Run on without pacing to see.")};
  if (reentry.is_going && reentry.cycles < 2)
    return {warning("the re-entry has had only one cycle, which may be an echo. Resume with a later Time/End "
                    "to see whether it lasts.")};
  return {};
}

} // namespace

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(GivenPulses, start, period, count, length, is_shock)

bool WaveVerdict::set_up(const SimulationView &simulation)
{
  data = &simulation.data();
  return data->model != nullptr;
}

PulseHistory WaveVerdict::pulses_so_far() const
{
  return continued(record.pulses, data->stimuli, record.start, data->clock.now());
}

void WaveVerdict::start(const SimulationView &simulation)
{
  if (data->start == SimulationData::Start::changed) // which may fire any node, as a shock does
    record.pulses.push_back({simulation.time(), 0, 1, 0, true});
  if (data->goes_on())
    return;
  record.start = record.time = simulation.time();
  record.earlier_beats = record.maps.map(&Activation::activations);
  const Triggers *triggers = data->model->triggers();
  const auto found =
      data->case_has_changed && triggers != nullptr ? find_front_break(record, *triggers) : std::nullopt;
  record.has_broken_front = found.has_value();
  if (found)
    data->notes.push_back(warning_about(*found, record.time));
}

void WaveVerdict::finish(const SimulationView &simulation, Summary &summary)
{
  WaveRecord now = record;
  now.time = simulation.time();
  now.pulses = pulses_so_far();
  has_second_beat = global_max(data->comm, record.maps.most_beats) > 1;
  now.reentry = reentry = watch.result();
  fate = find_wave_fate(now, data->stimuli, data->model->triggers(), !data->has_outside_source);
  for (const std::string &note : warnings_about(fate))
    data->notes.push_back(note);
  summary["final"]["activated_fraction"] = fate.activated_fraction;
  summary["wave_died"] = fate.death.has_value();
  if (fate.death && fate.death->kind == WaveFate::Death::Kind::end_of_reentry)
    reentry->is_going = false;
  for (const std::string &note : reentry ? warnings_about(*reentry) : Notes())
    data->notes.push_back(note);
  summary["reentry"] = summary_of(reentry);
}

void WaveVerdict::save(State &state) const
{
  state.values["pulses"] = pulses_so_far();
}

void WaveVerdict::load(const State &state)
{
  record.pulses = state.values.value("pulses", continued({}, data->stimuli, 0, data->clock.now()));
}

std::string WaveVerdict::outcome() const
{
  if (reentry)
    return "Done. " + sentence_about(*reentry);
  // Only all and nothing are shown as 100% and 0%.
  const double fraction = fate.activated_fraction, percent = std::round(1000 * fraction) / 10;
  const std::string share =
      fraction > 0 && percent == 0 ? "under 0.1" : concat(fraction < 1 ? std::min(percent, 99.9) : 100);
  return concat(fate.death           ? "Done, but the wave died: "
                : fate.never_started ? "Done, but no wave started: "
                                     : "Done. ",
                share, "% of the excitable tissue was activated.",
                has_second_beat ? " No re-entry was induced." : "");
}

} // namespace dualbeat

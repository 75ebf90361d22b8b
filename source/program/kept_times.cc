#include <dualbeat/program/kept_times.h>

namespace dualbeat {
namespace {

bool was_asked_of_earlier_run(double time, const SimulationData &data)
{
  const auto earlier = data.changed_entries.find("Checkpoints/Keep at");
  return data.start == SimulationData::Start::restored &&
         (earlier == data.changed_entries.end() || contains(split(earlier->second, ','), to_text(time)));
}

} // namespace

void KeptTimes::plan(const Parameters &parameters, const SimulationData &data)
{
  const double now = data.clock.now(), slack = data.clock.slack();
  for (const double time : distinct(parameters.checkpoints.kept_times)) {
    if (time <= now + slack && was_asked_of_earlier_run(time, data))
      continue;
    if (time >= now - slack && time <= parameters.time.end)
      times.push_back(time);
    else
      data.notes.push_back(warning(parameters.checkpoints.origin.about(
          "Keep at", to_text(time), " ms lies ", time < now ? "before the checkpoint" : "after Time/End",
          ", so this run does not keep that state.")));
  }
}

bool KeptTimes::take(const Clock &clock)
{
  const bool was_due = is_due(clock);
  while (is_due(clock))
    times.pop_front();
  return was_due;
}

} // namespace dualbeat

#include <dualbeat/sources/parameters.h>

namespace dualbeat {

double next_edge(const std::deque<StimulusParameters> &stimuli, double time)
{
  double next = HUGE_VAL;
  for (const StimulusParameters &stimulus : stimuli)
    next = std::min(next, stimulus.pulses.edge_after(time));
  return next;
}

double first_stimulus_time(const std::deque<StimulusParameters> &stimuli)
{
  double first = HUGE_VAL;
  for (const StimulusParameters &stimulus : stimuli)
    if (stimulus.size() != 0)
      first = std::min(first, stimulus.pulses.start);
  return first;
}

void StimulusParameters::declare(Section &section)
{
  section.add_choice("Type", type, {"transmembrane", "extracellular", "current", "voltage"},
                     "The last three are electrodes in the extracellular space or a bath, with an Amplitude, "
                     "a Current or a Voltage. An electrode's current must come back: through its Return "
                     "electrode, electrodes with the same timing, a Ground or a voltage electrode.");
  shape.declare(section);
  section.add("Amplitude", amplitude, "µA/cm³", {},
              "In the shape. Positive depolarizes, so a positive electrode is a cathode.");
  section.add("Current", current, "µA", {},
              "Of Type current: in all, evenly over the shape's volume or area. Positive flows in, as from "
              "an anode.");
  section.add("Voltage", voltage, "mV", {},
              "Of Type voltage: u_e at the shape's nodes. Between pulses it is zero.");
  section.add("Start", pulses.start, "ms", Bounds::at_least(0), "Of the first pulse.");
  section.add("Duration", pulses.duration, "ms", Bounds::positive(), "Of each pulse, or of its first phase.");
  section.add("Second duration", pulses.second_duration, "ms", Bounds::at_least(0),
              "Of a biphasic pulse's second phase; 0 for a monophasic one.");
  section.add("Second strength", pulses.second_strength, "", {-1e3, 1e3},
              "Of that phase, over the first one's.");
  section.add("Gap", pulses.gap, "ms", Bounds::at_least(0), "Between the two phases.");
  section.add("Period", pulses.period, "ms", Bounds::at_least(0), "Between pulses; 0 for a single one.");
  section.add("Count", pulses.count, Bounds::at_least(0), "Of pulses, given a period; 0 for no limit.");
  return_electrode.kind = "none";
  return_electrode.declare(
      section.subsection("Return electrode", "Takes back an extracellular electrode's current, evenly."),
      {"none"});
}

void StimulusParameters::check(const TissueParameters &tissue) const
{
  const Origin &origin = shape.origin;
  if (pulses.period > 0 && pulses.period < pulses.length())
    throw origin.error("Period", "is shorter than the Duration of a pulse, ", pulses.length(),
                       " ms. Lengthen it.");
  if (pulses.period == 0 && pulses.count > 1)
    throw origin.error("Count", "several pulses need a Period. Set one.");
  if (type != Type::transmembrane && !tissue.is_bidomain())
    throw origin.error("Type", "the ", tissue.model_name(),
                       " model has no extracellular space. Use the bidomain model.");
  for (const auto &[entry, given, reader] :
       {std::tuple("Current", current, Type::current), {"Voltage", voltage, Type::voltage}})
    if (given.has_value() != (type == reader))
      throw origin.error(entry, given
                                    ? "has no effect. Set Type to " + folded(entry) + "."
                                    : "is missing, and takes the place of Amplitude for this Type. Set it.");
  if (pulses.second_duration == 0 && (pulses.gap > 0 || pulses.second_strength != -1))
    throw origin.error(pulses.gap > 0 ? "Gap" : "Second strength",
                       "is for a biphasic pulse. Set Second duration.");
  if (type == Type::voltage && return_electrode.kind != "none")
    throw return_electrode.origin.error("Shape",
                                        "a voltage electrode's current returns through a Ground. Use that.");
  if (type == Type::transmembrane && return_electrode.kind != "none")
    throw return_electrode.origin.error(
        "Shape", "a transmembrane stimulus needs no return. Set its Type to extracellular.");
}

} // namespace dualbeat

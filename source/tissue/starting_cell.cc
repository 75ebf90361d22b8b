#include <dualbeat/tissue/starting_cell.h>

#include <dualbeat/base/signals.h>

#include <iomanip>

namespace dualbeat {

StartingCell make_starting_cell(MPI_Comm comm, const TissueParameters &parameters,
                                const IonicModelInfo &model, const ModelOptions &options)
{
  std::optional<SingleCell> made;
  collectively(comm, [&] { made.emplace(model, options); }); // which may compile it
  SingleCell &cell = *made;
  bool missed = false;
  for (int beat = 0; beat < parameters.prepacing.beats; ++beat)
    collectively(comm, [&] {
      try {
        missed = parameters.prepacing.apply_beat(cell) < model.activation_threshold;
      } catch (const Error &error) {
        stop_if_asked("pre-pacing"); // which is no fault of the input
        throw parameters.origin.error("Pre-pacing", error.what());
      }
    });
  return {cell, Relaxation(cell), missed};
}

void check_starting_cell(const StartingCell &start, const TissueParameters &parameters,
                         const RegionParameters *region, const std::deque<StimulusParameters> &stimuli,
                         Notes &notes)
{
  const std::string cells = region != nullptr ? "the cells of Region " + region->name : "the cells";
  const Relaxation &relaxation = start.relaxation;
  const auto millivolts = [](const SingleCell &cell) {
    return concat(std::fixed, std::setprecision(1), cell.potential(), " mV");
  };
  if (start.missed_last_beat)
    notes.push_back(warning("the last beat of pre-pacing did not excite ", cells,
                            ". Raise Tissue/Pre-pacing/Amplitude, or lengthen its Period."));
  if (!relaxation.comes_to_rest)
    notes.push_back(
        warning(cells, " start at ", millivolts(start.cell),
                " and do not come to rest when left alone. Check the membrane constants, unless they are "
                "meant to beat by themselves."));
  else if (parameters.prepacing.beats > 0 && relaxation.duration > 0)
    notes.push_back(warning("pre-pacing ends away from rest: ", cells, " start at ", millivolts(start.cell),
                            " and need ", std::ceil(relaxation.duration), " ms to come near their resting ",
                            millivolts(relaxation.rested), ". Lengthen Tissue/Pre-pacing/Period."));
  else if (relaxation.duration > first_stimulus_time(stimuli))
    notes.push_back(warning(cells, " start at ", millivolts(start.cell),
                            ", but with these constants they rest at ", millivolts(relaxation.rested),
                            ", and the first stimulus comes before they are there. Set "
                            "Tissue/Pre-pacing/Beats, or stimulate after ",
                            std::ceil(relaxation.duration), " ms."));
}

} // namespace dualbeat

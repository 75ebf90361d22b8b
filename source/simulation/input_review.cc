#include <dualbeat/simulation/input_review.h>

#include <dualbeat/fronts/correction_report.h>
#include <dualbeat/simulation/step_check.h>

#include <iomanip>

namespace dualbeat {
namespace {

constexpr double widest_contrast = 1e12;

/// The defaults suit a potential in real mV. They drive a smaller one far past its peak, from which the APD
/// is then measured.
void check_strengths(const TissueParameters &parameters, const std::deque<StimulusParameters> &stimuli,
                     double scale, const std::string &cells, Notes &notes)
{
  const double height = 100 * scale;
  const auto check = [&](const std::string &section, double rise) {
    if (rise > 5 * height)
      notes.push_back(warning(section, " alone would raise v by ", rise, " mV, but ", cells,
                              " have an action potential of the order of ", height,
                              " mV. Lower its Amplitude by a factor of about ", rise / height, "."));
  };
  if (parameters.prepacing.beats > 0)
    check("Tissue/Pre-pacing", parameters.prepacing.amplitude * parameters.prepacing.duration);
  for (const StimulusParameters &stimulus : stimuli)
    if (stimulus.type == StimulusParameters::Type::transmembrane && !parameters.is_eikonal())
      check(stimulus.shape.origin.section,
            stimulus.amplitude * stimulus.pulses.duration / parameters.capacitance_per_volume());
}

/// Warns if pre-pacing failed to excite the cell or ended away from rest, if the first stimulus will find
/// the cell away from rest, or if a stimulus dwarfs its action potential.
void check_starting_cell(const StartingCell &start, const TissueParameters &parameters,
                         const RegionParameters *region, const std::deque<StimulusParameters> &stimuli,
                         Notes &notes)
{
  const std::string cells = region != nullptr ? "the cells of Region " + region->name : "the cells";
  const Relaxation &relaxation = start.relaxation;
  const double scale = parameters.model_of(region).potential_scale;
  const int decimals = std::max(0, 1 - static_cast<int>(std::lround(std::log10(scale))));
  const auto millivolts = [&](const SingleCell &cell) {
    return concat(std::fixed, std::setprecision(decimals), cell.potential(), " mV");
  };
  if (scale < 1)
    check_strengths(parameters, stimuli, scale, cells, notes);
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

/// Of the membranes that fields make of a material, the first in doubt speaks for all.
void check_starting_cells(const Parameters &parameters, const Tissue &tissue, Notes &notes)
{
  std::vector<bool> is_reported(tissue.materials.size());
  for (const MembraneVariant &variant : tissue.materials.membranes())
    if (variant.is_used && !is_reported[variant.material]) {
      const std::size_t before = notes.size();
      check_starting_cell(variant.start, parameters.tissue, tissue.materials[variant.material].region,
                          parameters.stimuli, notes);
      is_reported[variant.material] = notes.size() > before;
    }
}

void report_step_entries(const Parameters &parameters, Notes &notes)
{
  const TimeParameters usual, &time = parameters.time;
  if (time.is_adaptive() || (time.tolerance == usual.tolerance && time.longest_step == usual.longest_step))
    return;
  if (!parameters.splits_bidomain())
    notes.push_back(
        warning("Time/Tolerance and Time/Longest step are ignored, since Step control is fixed."));
  else if (time.longest_step != usual.longest_step) // The tolerance still serves the solves for u_e.
    notes.push_back(warning("Time/Longest step is ignored, since Step control is fixed."));
}

/// Says what the split scheme ignores or cannot speed up, or else whether it would pay.
void report_scheme(const Parameters &parameters, const TissueModel &model, Notes &notes)
{
  constexpr double long_run = 5e8, whole_beats = 100; // steps of a node, and ms
  const TimeParameters &time = parameters.time;
  const TissueParameters &tissue = parameters.tissue;
  const bool is_shorted = tissue.is_bidomain() && tissue.may_be_shorted();
  std::vector<std::string> coupled;
  for (const MembraneVariant &membrane : model.materials.membranes())
    if (membrane.is_used && membrane.start.cell.equations().catches_up())
      coupled.push_back(membrane.model->name);
  if (!time.is_split()) {
    if (parameters.solver.is_fast() && !is_shorted && coupled.empty() && time.end >= whole_beats &&
        time.end / time.step * model.mesh.n_global_nodes() >= long_run)
      notes.emplace_back("This run would probably be much faster with Time/Scheme = split.");
    return;
  }
  if (!time.is_adaptive())
    notes.emplace_back("Time/Step control is fixed, so all tiles take each step of Time/Step. With adaptive, "
                       "the split scheme is much faster.");
  if (!coupled.empty())
    notes.push_back(concat("The cells of ", join(distinct(coupled), ", "),
                           " have a state that is tightly coupled to v, so they take each step of Time/Step, "
                           "and only to first order."));
  if (tissue.origin.is_set("Gate scheme") && tissue.gate_scheme == GateScheme::backward_euler)
    notes.emplace_back("Tissue/Gate scheme is ignored, since the split scheme always takes rush-larsen.");
  if (parameters.solver.method != SolverParameters::Method::bddc)
    notes.emplace_back("Solver/Method is ignored, since the split scheme solves only for u_e, and by BDDC.");
}

/// Returns null for the tissue outside all regions.
Summary region_name(const Material &material)
{
  return material.region != nullptr ? Summary(material.region->name) : Summary();
}

Summary summary_of(const WaveError &error, const Tissue &tissue)
{
  return {{"region", region_name(tissue.materials[error.material])},
          {"direction", std::array{"fibre", "sheet", "normal"}[error.direction]},
          {"cells", error.of_coarsest ? "coarsest" : "mean"},
          {"spacing", error.spacing},
          {"from_spacing", error.of_cells},
          {"from_step", error.of_step}};
}

Summary summary_of(const CorrectionReport &report, const Tissue &tissue)
{
  return {{"region", region_name(tissue.materials[report.material])},
          {"mean_factor", report.mean_factor},
          {"largest_factor", report.largest_factor},
          {"expected_error", report.error},
          {"front_widths", report.front_widths},
          {"validated", report.is_validated()}};
}

} // namespace

Summary review_tissue(const Parameters &parameters, const TissueModel &model, bool from_rest, Notes &notes)
{
  const Mesh &mesh = model.discretization.body().mesh();
  parameters.tissue.report_models(notes);
  for (const RegionParameters &region : parameters.tissue.regions)
    region.shape.report_ambiguity(mesh, notes);
  for (const StimulusParameters &stimulus : parameters.stimuli)
    for (const Shape *shape : {&stimulus.shape, &stimulus.return_electrode})
      shape->report_ambiguity(mesh, notes);
  if (from_rest)
    check_starting_cells(parameters, model, notes);
  check_step(model.materials, parameters, notes);
  if (parameters.tissue.is_bidomain() && model.materials.contrast() > widest_contrast)
    notes.push_back(warning("the cells' conductivities differ by a factor of ", model.materials.contrast(),
                            ", so rounding may spoil u_e in the poorest. Keep them within ", widest_contrast,
                            "."));
  report_step_entries(parameters, notes);
  report_scheme(parameters, model, notes);
  model.materials.report(parameters.tissue, notes);
  std::vector<WaveError> wave_errors;
  if (model.triggers() != nullptr)
    model.triggers()->report(notes);
  else
    wave_errors = estimate_wave_errors(model, model.correction, parameters.time.step, notes);
  if (!parameters.tissue.is_bidomain() && !parameters.solves_for_u_e_apart() &&
      (model.discretization.has_bath() || !parameters.tissue.grounds.empty()))
    notes.push_back(warning(
        "in this model baths and grounds act only on electrodes in the conductor and "
        "on Output/Extracellular potential, so here they have no effect but that no wave enters a bath."));
  for (const Group &group : model.mesh.groups)
    if (on_any_rank(mesh.communicator(),
                    group.sounds_like_bath() && !model.materials.is_scar(group.members[0])))
      notes.push_back(
          warning("the cells of ", group.description(),
                  " run as excitable tissue. If they are not, add a Region of Type bath with this Tag."));
  for (const GroundParameters &ground : parameters.tissue.grounds)
    ground.shape.report_ambiguity(mesh, notes);
  const auto check_start = [&](const Origin &origin, double start) {
    if (start > 0 && start >= parameters.time.end)
      notes.push_back(
          warning(origin.about("Start", "is not before Time/End, so it has no effect on this run.")));
  };
  for (const RegionParameters &region : parameters.tissue.regions)
    check_start(region.shape.origin, region.start);
  for (const FieldParameters &field : parameters.tissue.fields)
    check_start(field.origin, field.start);
  for (const Probe &probe : parameters.probes->list)
    probe.shape.report_ambiguity(mesh, notes);
  if (parameters.time.quiet_to_stop > 0 && model.materials.fires_by_itself())
    notes.push_back(warning(parameters.time.origin.about(
        "Stop when quiet for", "is ignored, since some cells fire by themselves.")));
  const auto corrections =
      model.correction ? report_correction(*model.correction, notes) : std::vector<CorrectionReport>();
  for (const CorrectionReport &report : corrections)
    wave_errors.insert(wave_errors.end(), report.by_direction.begin(), report.by_direction.end());
  for (const StimulusParameters &stimulus : parameters.stimuli)
    if (parameters.tissue.is_eikonal() && stimulus.amplitude < 0)
      notes.push_back(warning(stimulus.shape.origin.about(
          "Amplitude",
          "is negative, so it starts no eikonal front. Make it positive, or 0 to block this root.")));
  if (parameters.stimuli.empty())
    notes.push_back(
        warning("there is no stimulus, so the tissue will stay at rest. Add a subsection Stimulus NAME."));
  const auto describe = [&](const auto &item) { return summary_of(item, model); };
  return {{"wave_errors", transformed(wave_errors, describe)},
          {"front_correction", transformed(corrections, describe)}};
}

void review_single_cell(const Parameters &parameters, const StartingCell &start, Notes &notes)
{
  parameters.tissue.report_models(notes);
  report_step_entries(parameters, notes);
  check_starting_cell(start, parameters.tissue, nullptr, parameters.stimuli, notes);
  check_step(parameters.tissue.model_of(nullptr), start, "", parameters, notes);
  std::vector<std::string> ignored;
  for (const std::string family : {"Region ", "Ground ", "Field ", "Probe ", "Electrode ", "Grid "})
    for (const Section &section : parameters.root.subsections)
      if (starts_with(section.name, family))
        ignored.push_back(section.name);
  if (parameters.output.trace_interval > 0)
    notes.push_back(
        warning("Output/Trace interval is ignored: a single cell's trace follows Output/Interval."));
  if (parameters.time.quiet_to_stop > 0 || !parameters.checkpoints.kept_times.empty())
    notes.push_back(
        warning("Time/Stop when quiet for and Checkpoints/Keep at are for tissue, and are ignored."));
  if (!ignored.empty())
    notes.push_back(warning("a single cell has no places, so these are ignored: ", join(ignored, ", "), "."));
}

} // namespace dualbeat

#include <dualbeat/tissue/parameters.h>

namespace dualbeat {
namespace {

const Bounds conductivities{1e-9, 1e9};
/// Purkinje fibres reach 0.4 cm/ms. The bound catches most figures in m/s and all in cm/s.
const Bounds conduction_velocities{1e-5, 0.45};
const std::vector<std::string> cell_types{"endo", "mid", "epi"};

template <class Value>
void declare_constants(Section &parent, ConstantsByModel<Value> &values)
{
  constexpr bool has_defaults = std::is_same_v<Value, double>;
  for (const IonicModelInfo &model : ionic_models()) {
    Section &section =
        parent.subsection(model.name, model.description + " A region may have this subsection too.");
    section.documented = has_defaults;
    section.track(values[model.name].origin);
    for (const IonicModelInfo::Constant &constant : model.constants) {
      Value &value = values[model.name].values[constant.name];
      if (has_defaults)
        value = constant.value;
      section.add(constant.name, value, constant.unit, constant.bounds, constant.description);
    }
  }
}

} // namespace

void RegionParameters::declare(Section &section)
{
  shape.declare(section, {"ball", "box", "tag", "checkerboard", "layer", "surface"});
  section.add_choice("Type", type, {"tissue", "scar", "bath"},
                     "A scar is not excitable and has no intracellular conduction; its extracellular space "
                     "conducts. A bath has only that space, and no fibres.");
  section.add("Intracellular conductivities", intracellular, "mS/cm", conductivities,
              "If empty, the tissue's.");
  section.add(
      "Extracellular conductivities", extracellular, "mS/cm", conductivities,
      "If empty, the tissue's. A bath's are along x, y and z, and if empty Measurements/Bath conductivity.");
  section.add(
      "Conduction velocities", velocities, "cm/ms", conduction_velocities,
      "In place of conductivities: the tissue's are scaled until this region's membrane has these speeds.");
  section.add("Eikonal velocities", eikonal_velocities, "cm/ms", conduction_velocities,
              "If empty, the tissue's, scaled as this region would scale a wave's.");
  section.add("Conductivity factor", conductivity_factor, "", {1e-8, 1e8}, "Multiplies both.");
  section.add_choice("Cell type", cell_type, {"inherit", "endo", "mid", "epi"},
                     "For models that tell them apart.");
  declare_constants(section, constants);
}

void RegionParameters::check() const
{
  shape.check();
  if (is_bath()) {
    if (!contains(std::array{"ball", "box", "tag"}, shape.kind))
      throw shape.origin.error("Shape", "a bath cannot be a ", shape.kind, ". Use ball, box or tag.");
    for (const auto &[entry, given] : {std::pair("Intracellular conductivities", intracellular),
                                       {"Conduction velocities", velocities},
                                       {"Eikonal velocities", eikonal_velocities}})
      if (given)
        throw shape.origin.error(entry, "a bath has only Extracellular conductivities. Remove this entry.");
  }
  if (!velocities)
    return;
  if (type == Type::scar)
    throw shape.origin.error("Conduction velocities",
                             "a scar carries no wave. Remove them, or set Type to tissue.");
  const char *const rival = intracellular              ? "Intracellular conductivities"
                            : extracellular            ? "Extracellular conductivities"
                            : conductivity_factor != 1 ? "Conductivity factor"
                                                       : nullptr;
  if (rival != nullptr)
    throw shape.origin.error("Conduction velocities", "they take the place of ", rival,
                             ". Remove one of the two.");
}

void TissueParameters::declare(Section &root)
{
  Section &section = root.subsection("Tissue", "The equations and their constants.");
  section.track(origin);
  section.add_choice(
      "Model", model, {"bidomain", "monodomain", "reaction-eikonal"},
      "The monodomain model has the conductivities σ_i σ_e / (σ_i + σ_e). reaction-eikonal is that model "
      "with its membranes triggered at computed arrival times, for coarse meshes; it cannot re-enter.");
  std::vector<std::string> names;
  for (const IonicModelInfo &info : ionic_models())
    names.push_back(info.name);
  section.add_choice("Ionic model", ionic_model, names, "Its constants are in the subsection of its name.");
  section.add_choice("Cell type", cell_type, cell_types, "For models that tell them apart.");
  section.add_choice("Gate scheme", gate_scheme, {"backward-euler", "rush-larsen"},
                     "The time step of the gates.");
  section.add_choice("Membrane evaluation", evaluation, {"auto", "tables", "exact"},
                     "tables looks up the functions of v and uses single precision where that is safe. auto "
                     "takes them under the fast strategy, unless Newton's tolerance is below 1e-5.");
  section.add("Surface to volume ratio", surface_to_volume, "1/cm", {1e-6, 1e9}, "χ.");
  section.add("Membrane capacitance", capacitance, "µF/cm²", {1e-6, 1e9}, "C_m.");
  section.add("Intracellular conductivities", intracellular, "mS/cm", conductivities,
              "Along the fibre, across it within the sheet, and normal to the sheet.");
  section.add("Extracellular conductivities", extracellular, "mS/cm", conductivities, "Likewise.");
  section.add("Conduction velocities", velocities, "cm/ms", conduction_velocities,
              "Of plane waves in resting tissue, in the same directions; 0.06 cm/ms is 0.6 m/s. If given, "
              "both conductivities are scaled to them, and only their ratios count.");
  section.add("Eikonal velocities", eikonal_velocities, "cm/ms", conduction_velocities,
              "For reaction-eikonal. They leave the conductivities as they are. If empty, the speeds of the "
              "tissue's own plane waves.");
  section.add("Beat separation", beat_separation, "ms", Bounds::positive(),
              "For reaction-eikonal: pulses within this time of a beat's first one are its roots, and a "
              "later one starts a new beat.");
  prepacing.declare(section.subsection("Pre-pacing", "The initial state."));
  declare_constants(section, constants);
  root.add_family(
      "Region", regions,
      "Cells with their own properties. Where regions overlap the last one holds, and a node on a "
      "border has the last one's membrane. A checkerboard is every other substructure, so it follows "
      "Subdomains.");
  root.add_family("Ground", grounds, "Nodes at which u_e is zero.");
  root.add_family("Field", fields,
                  "A membrane constant or a factor on the conductivities that varies in space. It acts on "
                  "top of the regions.");
}

ModelOptions TissueParameters::model_options(const RegionParameters *region) const
{
  ModelOptions options = find_ionic_model(ionic_model).default_options();
  options.cell_type = cell_type;
  options.gate_scheme = gate_scheme;
  options.longest_inexact_step = longest_inexact_step;
  if (const auto given = constants.find(ionic_model); given != constants.end())
    for (const auto &[name, value] : given->second.values)
      options.constants[name] = value;
  if (region == nullptr)
    return options;
  if (region->cell_type != "inherit")
    options.cell_type = static_cast<CellType>(Section::parse_choice(region->cell_type, cell_types));
  if (const auto given = region->constants.find(ionic_model); given != region->constants.end())
    for (const auto &[name, value] : given->second.values)
      options.constants[name] = value.value_or(options.constants[name]);
  return options;
}

void TissueParameters::report_unused_entries(Notes &notes) const
{
  const auto report_cell_type = [&](const Origin &section) {
    if (!find_ionic_model(ionic_model).has_cell_types)
      notes.push_back(warning(
          section.about("Cell type", "is ignored, since ", ionic_model, " has only one type of cell.")));
  };
  if (!is_eikonal() &&
      (eikonal_velocities || std::any_of(regions.begin(), regions.end(), [](const RegionParameters &region) {
         return region.eikonal_velocities.has_value();
       })))
    notes.push_back(
        warning(origin.about("Model", "is not reaction-eikonal, so Eikonal velocities are ignored.")));
  if (cell_type != CellType::epi)
    report_cell_type(origin);
  for (const RegionParameters &region : regions)
    if (region.cell_type != "inherit")
      report_cell_type(region.shape.origin);

  for (const IonicModelInfo &other : ionic_models()) {
    const auto report = [&](const auto &given) {
      std::vector<std::string> changed;
      for (const IonicModelInfo::Constant &constant : other.constants)
        if (std::optional<double>(given.values.at(constant.name)).value_or(constant.value) != constant.value)
          changed.push_back(constant.name);
      if (!changed.empty())
        notes.push_back(
            warning(given.origin.about(changed[0], join(changed, ", "), changed.size() == 1 ? " is" : " are",
                                       " ignored, since the ionic model in use is ", ionic_model,
                                       ". Set Tissue/Ionic model to ", other.name, " if that is meant.")));
    };
    if (other.name == ionic_model)
      continue;
    report(constants.at(other.name));
    for (const RegionParameters &region : regions)
      report(region.constants.at(other.name));
  }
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
  shape.declare(section, {"ball", "box", "surface", "tag"});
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
      {"none", "ball", "box", "surface", "tag"});
}

void StimulusParameters::check(const TissueParameters &tissue) const
{
  shape.check();
  return_electrode.check();
  const Origin &origin = shape.origin;
  if (pulses.period > 0 && pulses.period < pulses.length())
    throw origin.error("Period", "is shorter than the Duration of a pulse, ", pulses.length(),
                       " ms. Lengthen it.");
  if (pulses.period == 0 && pulses.count > 1)
    throw origin.error("Count", "several pulses need a Period. Set one.");
  if (amplitude < 0 && type == Type::transmembrane && tissue.is_eikonal())
    throw origin.error("Amplitude", "a negative stimulus starts no eikonal front. Make it positive, or 0 to "
                                    "block this root.");
  if (type != Type::transmembrane && tissue.n_fields() == 1)
    throw origin.error("Type", "the ", tissue.is_eikonal() ? "reaction-eikonal" : "monodomain",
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

#include <dualbeat/tissue/parameters.h>

namespace dualbeat {
namespace {

const Bounds conductivities{1e-9, 1e9};
/// Purkinje fibres reach 0.4 cm/ms. The bound catches most figures in m/s and all in cm/s.
const Bounds conduction_velocities{1e-5, 0.45};
const std::vector<std::string> cell_types{"endo", "mid", "epi"};

} // namespace

void RegionParameters::declare(Section &section)
{
  shape.declare(section, {"checkerboard"});
  patches.declare(section);
  section.add("Start", start, "ms", {0, 1e7},
              "When it appears, as a lesion or a drug. It then lies over the regions that started earlier, "
              "but leaves their scar.");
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
  std::vector<std::string> names = ModelFiles::registered_names();
  names.insert(names.begin(), "inherit");
  section.add_choice_or_file(
      ModelFiles::entry, ionic_model, names,
      "Its constants are those in Tissue's subsection of its name, and then in this region's.");
  section.add_choice("Cell type", cell_type, {"inherit", "endo", "mid", "epi"},
                     "For models that tell them apart.");
}

void RegionParameters::check() const
{
  patches.check(shape.origin);
  if (is_bath()) {
    if ((!shape.is_pointwise() && shape.kind != "tag") || shape.kind == "all")
      throw shape.origin.error("Shape", shape.kind == "all" ? "a bath cannot be " : "a bath cannot be a ",
                               shape.kind, shape.kind == "formula" ? " of the wall's coordinates" : "",
                               ". Use ball, box or tag, or a formula of x, y and z.");
    if (patches.density != 1 || start > 0)
      throw shape.origin.error(start > 0 ? "Start" : "Density",
                               "a bath fills its shape from the beginning. Remove this entry.");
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
      "Model", model, {model_names.begin(), model_names.end()},
      "The monodomain model has the conductivities σ_i σ_e / (σ_i + σ_e). reaction-eikonal is that model "
      "with its membranes triggered at computed arrival times, for coarse meshes; it cannot re-enter.");
  section.add_choice_or_file(
      ModelFiles::entry, ionic_model, ModelFiles::registered_names(),
      "Built in, or a CellML file. Its constants are in the subsection of its name, which "
      "for a file is that without directory and extension.");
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
              "For reaction-eikonal. They leave the ECG's sources as they are, and lower the diffusion only "
              "where a wave would overtake the front. If empty, the speeds of the tissue's own plane waves.");
  section.add("Beat separation", beat_separation, "ms", Bounds::positive(),
              "For reaction-eikonal: pulses within this time of a beat's first one are its roots, and a "
              "later one starts a new beat. So does one that finds the tissue recovered.");
  prepacing.declare(section.subsection("Pre-pacing", "The initial state."));
  for (const IonicModelInfo *info : models.all())
    settings[info->name].declare(section, *info, false);
  root.add_family(
      "Region", regions,
      "Cells with their own properties. Where regions overlap the last one holds, and a node on a "
      "border has the last one's membrane. A checkerboard is every other substructure, so it follows "
      "Subdomains.");
  auto &declare_region = root.families.back().declare_member;
  declare_region = [this, declare_region](Section &member, const std::string &name) {
    declare_region(member, name);
    for (const IonicModelInfo *info : models.all())
      regions.back().settings[info->name].declare(member, *info, true);
  };
  root.add_family("Ground", grounds, "Nodes at which u_e is zero.");
  root.add_family("Field", fields,
                  "A membrane constant or a factor on the conductivities that varies in space. It acts on "
                  "top of the regions.");
}

void TissueParameters::read_models(const std::vector<Statement> &statements, Section &root)
{
  for (const IonicModelInfo *info : models.read(statements))
    settings[info->name].declare(root[origin.section], *info, false);
}

std::vector<double> TissueParameters::later_starts() const
{
  std::vector<double> starts = transformed(regions, std::mem_fn(&RegionParameters::start));
  for (const FieldParameters &field : fields)
    starts.push_back(field.start);
  return distinct(filtered(starts, [](double time) { return time > 0; }));
}

const IonicModelInfo &TissueParameters::model_of(const RegionParameters *region) const
{
  const bool has_own =
      region != nullptr && region->type == RegionParameters::Type::tissue && region->ionic_model != "inherit";
  return models[has_own ? region->ionic_model : ionic_model];
}

ModelOptions TissueParameters::model_options(const RegionParameters *region) const
{
  const IonicModelInfo &info = model_of(region);
  ModelOptions options = info.default_options();
  options.cell_type = region != nullptr && region->cell_type != "inherit"
                          ? static_cast<CellType>(Section::parse_choice(region->cell_type, cell_types))
                          : cell_type;
  options.gate_scheme = gate_scheme;
  options.longest_inexact_step = longest_inexact_step;
  const ModelSettings &own = (region != nullptr ? region->settings : settings).at(info.name);
  own.apply(options, region != nullptr ? &settings.at(info.name) : nullptr);
  return options;
}

std::vector<const IonicModelInfo *> TissueParameters::models_in_use() const
{
  std::vector<const IonicModelInfo *> used{&model_of(nullptr)};
  for (const RegionParameters &region : regions)
    if (!contains(used, &model_of(&region)))
      used.push_back(&model_of(&region));
  return used;
}

BathFinder TissueParameters::bath_finder() const
{
  BathFinder finder;
  // About so with ten Tusscher's cells. Without u_e, a bath costs only in the set-up.
  finder.tissue_weight = is_bidomain() ? 3 : 8;
  if (has_bath())
    finder.numbers = [this](const MeshData &mesh) {
      std::vector<int> numbers(mesh.n_cells());
      for (int r = 0; r < size_of(regions); ++r)
        if (const RegionParameters &region = regions[r];
            (region.shape.is_pointwise() || region.shape.kind == "tag") && region.shape.kind != "all" &&
            region.start == 0 && region.patches.density == 1)
          for (const int c : region.shape.cells_among(mesh))
            if (region.is_bath() || (numbers[c] > 0 && regions[numbers[c] - 1].shape.kind != "tag"))
              numbers[c] = region.is_bath() ? r + 1 : 0;
      return numbers;
    };
  finder.needs_no_fibres = [this, numbers = finder.numbers](const MeshData &mesh) {
    std::vector<bool> is_exempt(mesh.n_cells());
    if (numbers)
      std::copy_n(numbers(mesh).begin(), is_exempt.size(), is_exempt.begin());
    for (const RegionParameters &region : regions) {
      const Vec3 sigma = region.extracellular.value_or(Vec3(1, 2, 3));
      if (region.type == RegionParameters::Type::scar && region.shape.kind == "tag" && region.start == 0 &&
          region.patches.density == 1 && sigma[0] == sigma[1] && sigma[0] == sigma[2])
        for (const int c : region.shape.cells_among(mesh))
          is_exempt[c] = true;
    }
    return is_exempt;
  };
  return finder;
}

void TissueParameters::report_models(Notes &notes) const
{
  const std::vector<const IonicModelInfo *> used = models_in_use();
  for (const IonicModelInfo *info : used)
    notes.insert(notes.end(), info->notes.begin(), info->notes.end());
  const auto report_cell_type = [&](const Origin &section, const IonicModelInfo &info) {
    notes.push_back(
        warning(section.about("Cell type", "is ignored, since ", info.name, " has only one type of cell.")));
  };
  const auto states_speeds = [](const auto &section) { return section.eikonal_velocities.has_value(); };
  if (!is_eikonal() && (eikonal_velocities || any_of(regions, states_speeds)))
    notes.push_back(
        warning(origin.about("Model", "is not reaction-eikonal, so Eikonal velocities are ignored.")));
  if (cell_type != CellType::epi && !any_of(used, std::mem_fn(&IonicModelInfo::has_cell_types)))
    report_cell_type(origin, *used[0]);
  for (const RegionParameters &region : regions) {
    if (region.cell_type != "inherit" && !model_of(&region).has_cell_types)
      report_cell_type(region.shape.origin, model_of(&region));
    if (region.ionic_model != "inherit" && region.type != RegionParameters::Type::tissue)
      notes.push_back(
          warning(region.shape.origin.about(ModelFiles::entry, "is ignored in a scar or a bath.")));
  }

  for (const IonicModelInfo *info : models.all()) {
    if (contains(used, info))
      settings.at(info->name).report_idle(notes);
    else
      settings.at(info->name).report_ignored(used[0]->name, "Tissue/Ionic model", notes);
    for (const RegionParameters &region : regions)
      if (const IonicModelInfo &own = model_of(&region); &own == info)
        region.settings.at(info->name).report_idle(notes);
      else
        region.settings.at(info->name)
            .report_ignored(own.name, region.shape.origin.section + "/Ionic model", notes);
  }
}

} // namespace dualbeat

#include <dualbeat/simulation/parameters.h>

#include <dualbeat/geometry/grid_map.h>
#include <dualbeat/input/file_record.h>
#include <dualbeat/observers/cell_trace.h>
#include <dualbeat/simulation/memory.h>

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>

namespace dualbeat {
namespace {

/// A file that a later statement has replaced is named nowhere in parameters.prm, which would then not run if
/// it had the model's subsections.
void drop_replaced_models(const TissueParameters &tissue, Section &root)
{
  std::vector<const IonicModelInfo *> named{&tissue.models[tissue.ionic_model]};
  for (const RegionParameters &region : tissue.regions)
    if (region.ionic_model != "inherit")
      named.push_back(&tissue.models[region.ionic_model]);
  for (const IonicModelInfo *model : tissue.models.all())
    if (!model->digest.empty() && !contains(named, model))
      for (Section &section : root.subsections)
        if (section.name == tissue.origin.section || starts_with(section.name, "Region "))
          section.subsections.remove_if([&](const Section &child) { return child.name == model->name; });
}

auto coordinates_on(const GeometryParameters &grid)
{
  return [map = GridMap(grid)](const Vec3 &point) { return map.coordinates(point); };
}

} // namespace

template <class Archive>
void serialize(Archive &archive, Statement &statement, unsigned /*version*/)
{
  std::string directory = statement.directory.string();
  archive &statement.path &statement.opens_section &statement.value &statement.place &directory &statement
      .source &statement.from_json;
  statement.directory = directory;
}

Parameters::Parameters(const std::string &file) : root(file)
{
  geometry.declare(root.subsection("Geometry", "The mesh and its fibres."));
  discretization.declare(root.subsection("Discretization", "The finite elements."));
  tissue.declare(root);
  root.add_family("Stimulus", stimuli,
                  "An applied current. With none given, a slab and a single cell get these defaults, and an "
                  "ellipsoid gets them on its endocardium.");

  Section &clock = root.subsection("Time", "The run starts at 0.");
  clock.track(time.origin);
  clock.add_choice("Scheme", time.scheme, {"implicit", "split"},
                   "implicit is the paper's, with Newton's method. split is of second order, and lets each "
                   "part of the tissue take steps of its own length, which is much faster.");
  clock.add(
      "Step", time.step, "ms", {1e-6, 1e3},
      "The last one is shortened to meet End. Under adaptive control, the first and the shortest usual one.");
  clock.add_choice("Step control", time.control, {"fixed", "adaptive"},
                   "adaptive takes multiples of Step while v is smooth in time everywhere. It lands on the "
                   "stimuli's edges and on the frames. If it is not set, the split scheme is adaptive.");
  clock.add("Tolerance", time.tolerance, "mV", {1e-6, 1},
            "Under adaptive control: of one step's error in v, at the worst node. It is multiplied by the "
            "scale of the model's potential.");
  clock.add("Longest step", time.longest_step, "ms", {1e-6, 1e3}, "Under adaptive control.");
  clock.add("End", time.end, "ms", {0, 1e7}, "Of the run.");
  clock.add("Stop when quiet for", time.quiet_to_stop, "ms", {0, 1e7},
            "The run ends after so long with no excited tissue, and with no stimulus, Start or kept time to "
            "come. 0 never stops.");
  solver.declare(root.subsection("Solver", "How each step's equations are solved."));

  Section &files = root.subsection("Output", "What is written.");
  files.track(output.origin);
  files.add_text("Directory", output.directory, "Relative to the working directory.");
  files.add("Interval", output.interval, "ms", Bounds::at_least(0), "Between VTU frames; 0 for none.");
  files.add("Trace interval", output.trace_interval, "ms", Bounds::at_least(0),
            "Between the rows of probes.csv and ecg.csv, which are then interpolated; 0 for a row per step.");
  files.add_choice("Fields", output.fields, {"all", "potentials"},
                   "all includes the membrane's states in each frame.");
  files.add_choice("Extracellular potential", output.recovers_u_e, {"no", "yes"},
                   "Whether the monodomain and reaction-eikonal models solve for u_e at each frame.");
  files.add_choice("Compression", output.compression, {"fast", "all"},
                   "fast leaves out the fields that vary everywhere, which would shrink by only a quarter.");
  files.add_choice(
      "Prism order", output.prism_order, {"vtk-9.6", "vtk-9.7"},
      "Of a prism's nodes. VTK up to 9.6 and meshio expect the first, and later VTK the second.");
  files.add_choice("Maps", output.maps, {"auto", "yes", "no"},
                   "Whether maps.pvtu is written; auto if frames are, or if a resumed run has it.");
  files.add_choice("Beats", output.beats, {"auto", "yes", "no"},
                   "Whether every activation and repolarization of each node is logged in beats/; auto if "
                   "the maps are written.");

  Section &saving =
      root.subsection("Checkpoints", "One is also written at the end, and on SIGTERM and SIGUSR1.");
  saving.track(checkpoints.origin);
  saving.add("Keep at", checkpoints.kept_times, "ms", {0, 1e7},
             "Times whose states are written and never removed, for --start-from.");
  saving.add("Interval", checkpoints.interval, "ms", Bounds::at_least(0), "In simulated time; 0 for none.");
  saving.add("Wall clock interval", checkpoints.wall_minutes, "minutes", Bounds::at_least(0), "0 for none.");
  observers = make_registered_observers();
  observers.insert(observers.begin(), {maps, probes, electrodes, statistics, singularities, reentry, verdict,
                                       std::make_shared<CellTrace>(*maps, tissue)});
  for (const auto &observer : observers)
    observer->declare(root);

  Section &resources = root.subsection("Resources", "What the run may use.");
  resources.track(resources_origin);
  resources.add("Memory limit", memory_limit, "MB", Bounds::at_least(0),
                "Per machine. A run whose estimate is larger is refused. 0 asks the system.");
  for (const Section &section : root.subsections)
    expect(&root[section.name] == &section, "An observer declares the subsection ", in_quotes(section.name),
           ", which exists already. Give it a name of its own.");
}

void Parameters::add_default_stimulus()
{
  Statement statement;
  statement.path = {"Stimulus S1", "Shape"};
  statement.value = geometry.type == GeometryParameters::Type::ellipsoid ? "surface" : "ball";
  statement.place = geometry.origin.place + " (the default stimulus)";
  root.apply(statement);
}

void Parameters::check() const
{
  geometry.check();
  tissue.model_options(nullptr);
  for (const RegionParameters &region : tissue.regions) {
    region.check();
    tissue.model_options(&region);
  }
  for (const auto &[name, settings] : tissue.settings)
    settings.output_variables();
  for (const StimulusParameters &stimulus : stimuli) {
    stimulus.check(tissue);
    if (is_single_cell() && stimulus.type != StimulusParameters::Type::transmembrane)
      throw stimulus.shape.origin.error("Type",
                                        "a single cell has no extracellular space. Use transmembrane.");
  }
  for (const auto &observer : observers)
    observer->check();
  if (time.is_adaptive() && time.longest_step < time.step && time.origin.is_set("Longest step"))
    throw time.origin.error("Longest step", "is shorter than Step, ", time.step,
                            " ms. Raise it, or lower Step.");
  if (time.is_split() && is_single_cell())
    throw time.origin.error("Scheme", "split is for tissue. Set it to implicit for a single cell.");
  if (output.trace_interval > 0 && output.trace_interval < 1e-6)
    throw output.origin.error("Trace interval", "is below 1e-6 ms. Raise it, or give 0 for a row per step.");
  if (tissue.is_eikonal() && discretization.corrects_fronts())
    throw tissue.origin.error(
        "Model", "reaction-eikonal has no front to correct. Set Discretization/Front correction to none.");
  if (tissue.is_eikonal() && !tissue.later_starts().empty())
    throw tissue.origin.error("Model", "reaction-eikonal computes its fronts in advance, so no region or "
                                       "field can have a Start. Use monodomain.");
  if (output.beats == OutputParameters::Maps::yes && output.maps == OutputParameters::Maps::no)
    throw output.origin.error("Beats", "needs the mesh in maps.pvtu. Set Maps to auto or yes.");
  if (output.directory.empty())
    throw output.origin.error("Directory", "is empty. Name a directory.");
  const double threshold = solver.dual_primal.adaptive_threshold;
  if (solver.dual_primal.coarse_solver == CoarseSolverType::multilevel &&
      (threshold > 0 || solver.method == SolverParameters::Method::fetidp))
    throw solver.subdivision.origin.error("Coarse solver",
                                          "multilevel is for BDDC without an Adaptive threshold. "
                                          "Set this entry to auto.");
  if (threshold > 0 && (threshold <= 1 || solver.dual_primal.scaling != ScalingType::deluxe))
    throw solver.subdivision.origin.error("Adaptive threshold",
                                          threshold <= 1 ? "no eigenvalue is below 1. Give more, such as 10."
                                                         : "needs deluxe scaling. Set Scaling to deluxe.");
}

void Parameters::connect_shape(Shape &shape, int n_regions)
{
  shape.prepare();
  solver.subdivision.defines_region |= shape.kind == "checkerboard";
  geometry.needs_surfaces |= shape.kind == "surface";
  if (shape.needs_coordinates() && geometry.is_unstructured())
    geometry.needs_coordinates = true;
  else if (shape.needs_coordinates())
    shape.coordinates_at = coordinates_on(geometry);
  shape.inner.clear();
  if (shape.kind != "border")
    return;
  const std::vector<std::string> names = transformed(tissue.regions, std::mem_fn(&RegionParameters::name));
  for (const std::string &name : split(shape.around, ',')) {
    const std::vector<int> found =
        indices_where(size_of(names), [&](int r) { return same_name(names[r], name); });
    if (found.empty())
      throw shape.origin.error("Around", "there is no Region ", in_quotes(name), ". ",
                               suggest_name(name, names));
    if (found[0] >= n_regions || tissue.regions[found[0]].is_bath())
      throw shape.origin.error("Around", "Region ", name,
                               found[0] >= n_regions
                                   ? " does not come before its border. Name an earlier region."
                                   : " is a bath. Name a region of tissue or scar.");
    shape.inner.push_back(&tissue.regions[found[0]].shape);
  }
}

void Parameters::connect_shapes()
{
  const int n = size_of(tissue.regions);
  for (int r = 0; r < n; ++r)
    connect_shape(tissue.regions[r].shape, r);
  for (StimulusParameters &stimulus : stimuli) {
    connect_shape(stimulus.shape, n);
    connect_shape(stimulus.return_electrode, n);
  }
  for (GroundParameters &ground : tissue.grounds)
    connect_shape(ground.shape, n);
  for (Probe &probe : probes->list)
    connect_shape(probe.shape, n);
}

void Parameters::connect_fields()
{
  geometry.file.arrays.clear();
  for (FieldParameters &field : tissue.fields) {
    field.check(tissue.models_in_use(), geometry);
    if (field.has_array())
      geometry.file.arrays.push_back({field.name, field.array, field.file, field.origin});
    if (geometry.is_unstructured())
      geometry.needs_coordinates |= field.needs_coordinates();
    else
      field.coordinates_at = coordinates_on(geometry);
  }
}

void Parameters::connect_conductor()
{
  geometry.file.bath = tissue.bath_finder();
  tissue.bath_conductivity = electrodes->bath_conductivity;
  tissue.held_shapes.clear();
  for (const GroundParameters &ground : tissue.grounds)
    tissue.held_shapes.push_back(&ground.shape);
  for (const StimulusParameters &stimulus : stimuli)
    if (stimulus.type == StimulusParameters::Type::voltage)
      tissue.held_shapes.push_back(&stimulus.shape);
}

void Parameters::connect_time_scheme()
{
  tissue.has_split_steps = time.is_split();
  if (tissue.has_split_steps && !time.origin.is_set("Step control"))
    time.control = TimeParameters::Control::adaptive;
  if (tissue.has_split_steps)
    tissue.longest_inexact_step = 0;
  else if (time.is_adaptive())
    tissue.longest_inexact_step = 1.5 * time.step;
  solver.subdivision.is_dealt_out = time.is_split() && time.is_adaptive();
}

void Parameters::apply(const std::vector<Statement> &statements)
{
  tissue.read_models(statements, root);
  for (const Statement &statement : statements)
    root.apply(statement);
  drop_replaced_models(tissue, root);
  if (stimuli.empty() && !geometry.is_unstructured())
    add_default_stimulus();
  connect_shapes();
  connect_fields();
  connect_conductor();
  // On METIS's ragged interfaces, these two halve the iterations.
  const bool ragged = geometry.is_unstructured() || solver.subdivision.count;
  // In a sheet, the boxes' sides are faces.
  if ((ragged || geometry.grid_dimension() < 3) && !solver.subdivision.origin.is_set("Primal space"))
    solver.dual_primal.faces = true;
  if ((ragged || tissue.has_bath()) && !solver.subdivision.origin.is_set("Scaling"))
    solver.dual_primal.scaling = ScalingType::deluxe;
  connect_time_scheme();
  using Evaluation = TissueParameters::Evaluation;
  tissue.uses_tables = tissue.evaluation == Evaluation::automatic
                           ? solver.is_fast() && solver.newton_tolerance >= 1e-5
                           : tissue.evaluation == Evaluation::tables;
  check();
}

bool Parameters::solves_for_u_e_apart() const
{
  return !tissue.is_bidomain() &&
         (output.recovers_u_e == OutputParameters::Recovery::yes ||
          (!electrodes->all().empty() && electrodes->reads_conductor(tissue.has_bath())));
}

StepControl::Limits Parameters::step_limits() const
{
  double scale = HUGE_VAL;
  for (const IonicModelInfo *model : tissue.models_in_use())
    scale = std::min(scale, model->potential_scale);
  std::vector<double> landings = tissue.later_starts();
  landings.insert(landings.end(), checkpoints.kept_times.begin(), checkpoints.kept_times.end());
  return {scale, output.interval, [this](double now) { return next_edge(stimuli, now); }, distinct(landings)};
}

ParameterValues Parameters::values() const
{
  ParameterValues all = parameter_values(root);
  all["Tissue/the list of regions"] =
      join(transformed(tissue.regions, std::mem_fn(&RegionParameters::name)), ", ");
  return all;
}

std::unique_ptr<Parameters> read_parameters(MPI_Comm comm, const Path &file,
                                            const std::vector<std::string> &overrides)
{
  std::vector<Statement> statements;
  std::string packed;
  forget_files();
  on_root(comm, [&] {
    statements = read_statements(file, overrides);
    require_memory_for_regions(statements, file);
    std::ostringstream out;
    boost::archive::binary_oarchive(out) << statements;
    packed = out.str();
  });
  broadcast(comm, packed);
  std::istringstream in(packed);
  boost::archive::binary_iarchive(in) >> statements;

  std::unique_ptr<Parameters> parameters;
  collectively(comm, [&] { (parameters = std::make_unique<Parameters>(file.string()))->apply(statements); });
  return parameters;
}

} // namespace dualbeat

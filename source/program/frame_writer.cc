#include <dualbeat/program/frame_writer.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/output/distinct_names.h>

#include <iomanip>

namespace dualbeat {
namespace {

std::vector<FixedArray> fixed_arrays(const TissueModel &model)
{
  std::vector<FixedArray> all;
  const auto add = [&](const std::string &name, const Vector &of_tissue, bool on_cells) {
    const Vector values = model.discretization.spread(of_tissue, on_cells, NAN);
    all.push_back({name, {values.begin(), values.end()}, on_cells});
  };
  for (const Field &field : model.materials.fields())
    add("field_" + field.parameters.name, field.values, field.on_cells());
  if (any_of(model.parameters.regions,
             [](const auto &region) { return region.type == RegionParameters::Type::scar; }))
    add("scar",
        generated(model.mesh.n_cells(), [&](int c) { return model.materials.is_scar(c) ? 1.0 : 0.0; }), true);
  if (model.triggers() != nullptr)
    add("arrival_time", model.triggers()->first_arrivals(), false);
  if (const std::optional<FrontCorrection> &correction = model.correction)
    for (const auto &[name, member] :
         {std::pair("front_correction", &FrontFitQuality::factor), {"front_error", &FrontFitQuality::error}})
      add(name, transformed(correction->fits, [of = member](const auto &fit) -> double { return fit.*of; }),
          true);
  return all;
}

/// Returns the region of each cell of the body.
std::vector<int> region_numbers(const Tissue &tissue)
{
  const Mesh &body = tissue.discretization.body().mesh();
  std::vector<int> numbers(body.n_cells());
  for (int c = 0; c < body.n_cells(); ++c)
    numbers[c] = body.is_bath(c) ? body.baths[c]
                                 : tissue.materials.cell_numbers()[tissue.discretization.tissue_cell(c)];
  return numbers;
}

std::string frame_file(const char *stem, std::size_t number, const char *ending)
{
  return concat("frames/", stem, "-", std::setw(5), std::setfill('0'), number, ending);
}

} // namespace

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SeriesFrame, time, file)

void FrameWriter::start(const SimulationView &simulation)
{
  using Maps = OutputParameters::Maps;
  if (data.goes_on())
    return;
  MPI_Comm comm = simulation.communicator();
  std::error_code ignored;
  const bool has_maps =
      on_any_rank(comm, rank_of(comm) == 0 && std::filesystem::exists(directory / "maps.pvtu", ignored));
  with_maps = output.maps == Maps::yes || (output.maps == Maps::automatic &&
                                           (output.interval > 0 || has_maps || output.beats == Maps::yes));
  if (has_maps && !with_maps)
    simulation.notes().push_back(
        warning("Output/Maps is no, so maps.pvtu stays as the earlier segment of the run left it."));
  on_root(comm, [&] {
    if (!series.empty() || std::filesystem::exists(directory / "solution.pvd", ignored))
      list_frames();
  });
  if (series.empty() && output.interval > 0)
    write_frame(simulation);
}

void FrameWriter::after_step(const SimulationView &simulation)
{
  const Clock &clock = simulation.data().clock;
  if (clock.passed(output.interval, simulation.previous_time()) || (output.interval > 0 && clock.finished()))
    write_frame(simulation);
}

void FrameWriter::write(const Path &index, const Path &piece_directory, std::vector<NodeArray> arrays,
                        std::optional<double> time)
{
  if (std::exchange(is_outdated, false)) {
    const TissueModel &model = *data.model;
    const std::vector<FixedArray> fixed = fixed_arrays(model);
    vtu.emplace(model.discretization.body().mesh(), region_numbers(model), fixed, output.compression,
                output.prism_order);
    fixed_names = transformed(fixed, std::mem_fn(&FixedArray::name));
  }
  // A model's variable may have the name of a Field's array, and an observer's map that of another.
  std::vector<std::string> names = fixed_names;
  for (const NodeArray &array : arrays)
    names.push_back(array.name);
  names = distinct_names(std::move(names));
  for (std::size_t k = 0; k < arrays.size(); ++k)
    arrays[k].name = names[fixed_names.size() + k];
  vtu->write(index, piece_directory, arrays, time);
}

void FrameWriter::write_frame(const SimulationView &simulation)
{
  const std::string file = frame_file("solution", series.size(), ".pvtu");
  write(directory / file, "", simulation.arrays(output.fields == OutputParameters::Fields::all),
        simulation.time());
  series.push_back({simulation.time(), file});
  on_root(simulation.communicator(), [&] {
    if (singularities.is_on())
      write_singularities(simulation.time());
    list_frames();
  });
}

void FrameWriter::write_singularities(double time) const
{
  const auto curve_of = [](const Singularity &one) {
    return VtuWriter::Curve{one.points, {one.id, one.charge}};
  };
  VtuWriter::write_curves(directory / frame_file("singularities", series.size() - 1, ".vtu"),
                          {"id", "charge"}, transformed(singularities.present(), curve_of), time);
}

void FrameWriter::list_frames() const
{
  write_pvd(directory / "solution.pvd", series);
  if (!singularities.is_on())
    return;
  // An earlier segment may have run without them.
  std::vector<SeriesFrame> tips;
  std::error_code ignored;
  for (std::size_t k = 0; k < series.size(); ++k)
    if (const std::string file = frame_file("singularities", k, ".vtu");
        std::filesystem::exists(directory / file, ignored))
      tips.push_back({series[k].time, file});
  write_pvd(directory / "singularities.pvd", tips);
}

std::vector<NodeArray> FrameWriter::checked_maps(const Observers &observers) const
{
  std::vector<NodeArray> arrays = concatenated(observers, &Observer::maps);
  collectively(data.comm, [&] {
    for (const NodeArray &array : arrays)
      check_size(("The map " + array.name).c_str(), array.values.size(), data.model->mesh.n_owned());
  });
  check_same_names(data.comm, arrays);
  return arrays;
}

void FrameWriter::write_maps(const Observers &observers)
{
  const PhaseTimer timer(Phase::output);
  if (with_maps)
    write(directory / "maps.pvtu", "frames", checked_maps(observers), std::nullopt);
}

void FrameWriter::sync()
{
  collectively(data.comm, [&] {
    for (; synced_frames < series.size(); ++synced_frames)
      vtu->sync(directory / series[synced_frames].file, "");
  });
}

void FrameWriter::save(State &state) const
{
  state.values["frames"] = series;
}

void FrameWriter::load(const State &state)
{
  series = state.values.value("frames", std::vector<SeriesFrame>());
  synced_frames = series.size();
}

} // namespace dualbeat

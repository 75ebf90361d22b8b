#include <dualbeat/observers/phase_singularities.h>

#include <dualbeat/observers/simulation_data.h>

namespace dualbeat {
namespace {

/// In cm/ms. A tip that runs along a line of block is as fast as a front.
constexpr double fastest_tip = 0.1;

/// Returns the mean distance of some of one singularity's points from the other.
double distance_between(const Singularity &one, const Singularity &other)
{
  const int n = std::min(size_of(one.points), 8);
  double sum = 0;
  for (int k = 0; k < n; ++k) {
    const Vec3 &point = one.points[(2 * k + 1) * size_of(one.points) / (2 * n)];
    double nearest = HUGE_VAL;
    for (const Vec3 &candidate : other.points)
      nearest = std::min(nearest, dot(candidate - point, candidate - point));
    sum += std::sqrt(nearest);
  }
  return sum / n;
}

/// A filament may bend until its charge is another, but a tip keeps its own.
bool may_become(const Singularity &earlier, const Singularity &later)
{
  const bool is_tip = earlier.points.size() == 1;
  return is_tip == (later.points.size() == 1) && (!is_tip || earlier.charge == later.charge);
}

} // namespace

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Vec3, x)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Singularity, points, charge, id)

void PhaseSingularities::declare(Section &root)
{
  Section &section = root["Measurements"];
  section.add_choice(
      "Phase singularities", choice, {"no", "yes"},
      "Whether the tips of rotors on surfaces, and their filaments in solids, go into singularities.csv.");
  section.add("Singularity interval", interval, "ms", {0.5, 100},
              "Between two searches for them. It is also the delay that defines the phase, so keep it well "
              "below the APD.");
}

bool PhaseSingularities::set_up(const SimulationView &simulation)
{
  data = &simulation.data();
  if (!is_on())
    return false;
  double sizes = 0, count = 0;
  for (int c = 0; data->model && c < data->model->mesh.n_cells(); ++c)
    if (const Mesh &mesh = data->model->mesh; mesh.shape(c).dimension > 1) {
      sizes += 2 * norm(mesh.points[mesh.cell(c)[0]] - mesh.centre(c));
      ++count;
    }
  count = global_sum(data->comm, count);
  if (count == 0) {
    choice = Choice::no;
    data->notes.push_back(
        warning("Measurements/Phase singularities is ignored, since it needs a surface or a solid."));
    return false;
  }
  cell_size = global_sum(data->comm, sizes) / count;
  finder.emplace(data->model->mesh);
  return true;
}

void PhaseSingularities::adapt(const SimulationView &simulation)
{
  const Materials &materials = node_maps.tissue->materials;
  levels = generated(size_of(simulation.v()), [&](int node) {
    const double rest = materials.start_of(materials.membrane_of_node(node)).relaxation.diastolic_potential;
    return (rest + node_maps.criteria_at(node).threshold) / 2;
  });
}

void PhaseSingularities::start(const SimulationView &simulation)
{
  next_time = data->clock.multiple_after(interval, simulation.time());
  samples.clear();
  if (data->start == SimulationData::Start::restored &&
      data->changed_entries.count("Measurements/Singularity interval") > 0)
    earlier.reset();
}

void PhaseSingularities::after_local_step(const LocalStep &step)
{
  const double slack = data->clock.slack();
  for (int k = 0; next_time + k * interval <= step.end + slack; ++k) {
    if (k == size_of(samples))
      samples.emplace_back(levels.size());
    const double since_begin = next_time + k * interval - step.begin;
    if (since_begin <= slack)
      continue;
    const double share = since_begin / (step.end - step.begin);
    for (int i = 0; i < step.count; ++i)
      samples[k][step.nodes[i]] = step.old_v[i] + share * (step.new_v[i] - step.old_v[i]);
  }
}

void PhaseSingularities::after_step(const SimulationView &simulation)
{
  const Tissue &tissue = *node_maps.tissue;
  rows.clear();
  if (next_time > simulation.time() + data->clock.slack())
    return;
  if (!tissue.parameters.has_split_steps) {
    const std::vector<int> all = index_range(size_of(levels));
    after_local_step({simulation.previous_time(), simulation.time(), 0, size_of(all), all.data(),
                      node_maps.v_before_step().data(), simulation.v().data()});
  }
  for (; next_time <= simulation.time() + data->clock.slack();
       next_time = Clock::rounded(next_time + interval)) {
    if (samples.empty()) // A rank without nodes has taken no local step.
      samples.emplace_back();
    add_scaled(samples.front(), -1, levels);
    Vector now = tissue.mesh.with_ghosts(std::move(samples.front()));
    samples.pop_front();
    if (earlier) {
      std::vector<Singularity> found =
          finder->find(now, tissue.mesh.with_ghosts(std::move(*earlier)),
                       [&](int cell) { return !tissue.materials.is_obstacle(cell); });
      identify(found);
      last_found = std::move(found);
      for (const Singularity &one : last_found)
        for (const Vec3 &point : one.points)
          rows.push_back({next_time, double(one.id), point[0], point[1], point[2], double(one.charge)});
    }
    now.resize(levels.size());
    earlier = std::move(now);
  }
}

void PhaseSingularities::identify(std::vector<Singularity> &found)
{
  std::vector<std::tuple<double, int, int>> pairs;
  for (int k = 0; k < size_of(found); ++k)
    for (int old = 0; old < size_of(last_found); ++old)
      if (may_become(last_found[old], found[k]))
        if (const double distance = std::max(distance_between(found[k], last_found[old]),
                                             distance_between(last_found[old], found[k]));
            distance < fastest_tip * interval + cell_size)
          pairs.emplace_back(distance, k, old);
  std::sort(pairs.begin(), pairs.end());
  for (const auto &[distance, k, old] : pairs)
    if (found[k].id == 0)
      found[k].id = std::exchange(last_found[old].id, 0);
  for (Singularity &one : found)
    one.id = one.id != 0 ? one.id : ++n_ids;
  std::sort(found.begin(), found.end(), [](const auto &a, const auto &b) { return a.id < b.id; });
  most_at_once = std::max(most_at_once, size_of(found));
}

void PhaseSingularities::finish(const SimulationView & /*simulation*/, Summary &summary)
{
  std::array counts{size_of(last_found), most_at_once, n_ids};
  broadcast(data->comm, counts);
  summary["singularities"] = {{"final", counts[0]}, {"most", counts[1]}, {"total", counts[2]}};
}

std::vector<CsvTable> PhaseSingularities::tables() const
{
  if (!is_on())
    return {};
  const auto new_rows = [this] { return rows; };
  return {
      {"singularities.csv", split("time, id, x, y, z, charge", ','), {}, CsvTable::Rows::events, new_rows}};
}

void PhaseSingularities::save(State &state) const
{
  state.values["singularities"] = {{"present", last_found}, {"total", n_ids}, {"most", most_at_once}};
  if (earlier)
    state.arrays.push_back({"singularities:v", *earlier});
}

void PhaseSingularities::load(const State &state)
{
  const nlohmann::json stored = state.values.value("singularities", nlohmann::json::object());
  for (const char *key : {"total", "most"})
    state.check_count(stored.value(key, nlohmann::json(0)), 0, 1e9);
  last_found = stored.value("present", std::vector<Singularity>());
  if (any_of(last_found, [](const Singularity &one) { return one.points.empty(); }))
    throw state.malformed("a singularity has no point");
  n_ids = stored.value("total", 0);
  most_at_once = stored.value("most", 0);
  const Vector *const sample = state.find("singularities:v");
  earlier = sample != nullptr ? std::optional(*sample) : std::nullopt;
}

} // namespace dualbeat

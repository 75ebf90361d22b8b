#include <dualbeat/observers/probes.h>

#include <dualbeat/observers/simulation_data.h>

namespace dualbeat {
namespace {

void place_at_point(Probe &probe, const TissueModel &model)
{
  const Mesh &reach = model.domain();
  probe.centre = *probe.position;
  probe.weights = locate_point(model.mesh, probe.centre);
  probe.in_conductor = &reach == &model.mesh ? probe.weights : locate_point(reach, probe.centre);
  if (probe.in_conductor.near)
    return;
  const auto [low, high] = bounding_box(reach);
  throw CollectiveError(probe.shape.origin.error("Position", probe.centre,
                                                 " cm is not in the tissue, which lies between ", low,
                                                 " and ", high, " cm. Move the probe."));
}

/// A probe that a lesion has covered stays where it was.
void spread_over_shape(Probe &probe, const Tissue &tissue, Notes &notes)
{
  const std::vector<int> nodes = probe.shape.owned_nodes(tissue.mesh);
  std::array<double, 4> moments{};
  for (const int node : nodes)
    for (int d = 0; d < 4; ++d)
      moments[d] += tissue.excitable_mass()[node] * (d < 3 ? tissue.mesh.points[node][d] : 1);
  const auto [x, y, z, volume] = reduced(tissue.mesh.communicator(), moments, MPI_SUM);
  if (volume == 0 && probe.weights.near)
    return notes.push_back(warning(probe.shape.origin.about(
        "", "touches only scar from t = ", to_text(tissue.parameters.as_of), " ms on.")));
  if (volume == 0)
    throw CollectiveError(probe.shape.origin.error("", "touches only scar, which has no beats. Move it."));
  probe.centre = 1 / volume * Vec3(x, y, z);
  probe.weights = {{}, true, true};
  for (const int node : nodes)
    if (tissue.excitable_mass()[node] > 0)
      probe.weights.weights.emplace_back(node, tissue.excitable_mass()[node] / volume);
  probe.in_conductor = probe.weights;
}

} // namespace

void Probe::declare(Section &section)
{
  section.add("Position", position, "cm", {},
              "Of the point. Any other shape gives the mean over its excitable nodes, by volume.");
  shape.kind = "point";
  shape.declare(section, {"point"});
}

void Probe::check() const
{
  if (position.has_value() != is_point())
    throw shape.origin.error("Position", position ? "has no effect unless Shape is point. Remove it."
                                                  : "is missing. Set it.");
}

void Probe::note_beats(const Activation &known)
{
  constexpr double never = Activation::never, most_beats = 1e6;
  beats.resize(static_cast<std::size_t>(std::clamp(known.activations, 0.0, most_beats)), {never, never});
  if (beats.empty())
    return;
  const bool has_ended = known.excited == 0 && known.last_apd != never && known.last_activation_time != never;
  beats.back() = {known.last_activation_time,
                  has_ended ? known.time_of(Activation::Event::repolarization) : never};
  beats.front() = {known.activation_time, known.repolarization_time};
}

void Probes::declare(Section &root)
{
  root.add_family(
      "Probe", list,
      "A point in the tissue or the bath, or a shape in the tissue, whose potentials go into probes.csv.");
}

bool Probes::set_up(const SimulationView &simulation)
{
  const TissueModel *model = simulation.data().model.get();
  if (model == nullptr)
    return false;
  MPI_Comm comm = simulation.communicator();
  has_u_e = model->layout.has_extracellular();
  const Vector diastolic = node_maps.map(&Activation::diastolic);
  for (Probe &probe : list) {
    if (probe.is_point())
      place_at_point(probe, *model);
    else
      spread_over_shape(probe, *model, simulation.notes());
    const double v = global_sum(comm, probe.weights.local_sum(simulation.v().data()));
    probe.activation = probe.before_any_beat =
        Activation(v, global_sum(comm, probe.weights.local_sum(diastolic.data())));
  }
  return true;
}

void Probes::adapt(const SimulationView &simulation)
{
  const TissueModel *model = simulation.data().model.get();
  MPI_Comm comm = simulation.communicator();
  for (Probe &probe : list) {
    if (!probe.is_point())
      spread_over_shape(probe, *model, simulation.notes());
    std::array<double, 3> lowest{HUGE_VAL, HUGE_VAL, HUGE_VAL};
    for (const auto &[node, weight] : probe.weights.weights) {
      const Activation::Criteria &own = node_maps.criteria_at(node);
      lowest = {std::min(lowest[0], own.threshold), own.repolarized, std::min(lowest[2], own.scale)};
    }
    lowest = reduced(comm, lowest, MPI_MIN);
    probe.criteria = {lowest[0], lowest[1], lowest[2], node_maps.counts_weak_beats()};
  }
  const auto weights_of = [&](int signal) {
    const Probe &probe = list[signal / 2];
    if (signal % 2 == 0)
      return probe.weights.on_all_nodes(model->mesh.n_owned());
    return has_u_e ? simulation.data().extracellular->lead_field(
                         probe.in_conductor.on_all_nodes(model->domain().n_owned()))
                   : Vector();
  };
  if (model->parameters.has_split_steps)
    signals.set_weights(2 * size_of(list), weights_of, simulation.data().tissue_solution->membrane.tiles);
}

void Probes::start(const SimulationView &simulation)
{
  const SimulationData &data = simulation.data();
  signals.start(data.clock);
  if (data.goes_on())
    return observe(sample(simulation));
  for (Probe &probe : list) {
    const std::string &section = probe.shape.origin.section;
    if (data.changed_entries.count(section + "/Position") > 0 || data.change_in(section) != nullptr) {
      probe.activation = probe.before_any_beat;
      const std::string text =
          concat("Probe ", probe.name, " starts afresh, and knows no beat before the checkpoint.");
      data.notes.push_back(data.is_branch ? text : warning(text));
    }
    if (node_maps.has_unseen_beats && probe.weights.near)
      probe.activation.count_unseen_beat(probe.before_any_beat.peak, probe.criteria);
    if (size_of(probe.beats) != probe.activation.activations)
      probe.note_beats(probe.activation);
  }
  row = sample(simulation);
}

Vector Probes::sample(const SimulationView &simulation) const
{
  const TissueSolution &solution = *simulation.data().tissue_solution;
  Vector values{simulation.time()};
  for (const Probe &probe : list) {
    values.push_back(probe.weights.local_sum(solution.v.data()));
    values.push_back(
        has_u_e ? probe.in_conductor.local_sum(solution.layout.extracellular().in(solution.u.data())) : 0);
  }
  if (!list.empty())
    reduce_in_place(simulation.communicator(), &values[1], size_of(values) - 1, MPI_SUM);
  return values;
}

void Probes::observe(const Vector &next)
{
  for (std::size_t p = 0; p < list.size(); ++p)
    if (Probe &probe = list[p];
        probe.weights.near && probe.activation.observe(row[0], next[0], row[1 + 2 * p], next[1 + 2 * p],
                                                       probe.criteria) != Activation::Event::none)
      // The nodes around it have had the beat once it is over.
      probe.note_beats(probe.activation.excited != 0 ? probe.activation : result(probe));
  row = next;
}

void Probes::after_step(const SimulationView &simulation)
{
  const Vector last = sample(simulation);
  if (node_maps.tissue->parameters.has_split_steps && !list.empty())
    inner_rows = signals.rows_between(simulation.communicator(), row, last);
  for (const Vector &inner : inner_rows)
    observe(inner);
  observe(last);
}

/// With the front correction, the front is thinner than a cell, and v between nodes crosses the threshold
/// late. So if the nodes around a probe have had the same beats, their times are interpolated instead.
Activation Probes::result(const Probe &probe) const
{
  const Tissue &tissue = *node_maps.tissue;
  MPI_Comm comm = tissue.mesh.communicator();
  Activation result = probe.activation;
  if (!probe.is_point() || (!tissue.discretization.corrects_fronts() && !tissue.parameters.is_eikonal()))
    return result;
  for (const auto time_of : {&Activation::activation_time, &Activation::repolarization_time, &Activation::apd,
                             &Activation::last_activation_time, &Activation::last_apd}) {
    double sum = 0;
    bool differs = result.*time_of == Activation::never;
    for (const auto &[node, weight] : probe.weights.weights) {
      sum += weight * (node_maps.nodes[node].*time_of);
      differs |= (time_of == &Activation::last_apd && node_maps.nodes[node].excited != result.excited) ||
                 node_maps.nodes[node].activations != result.activations ||
                 node_maps.nodes[node].*time_of == Activation::never;
    }
    if (!on_any_rank(comm, differs))
      result.*time_of = global_sum(comm, sum);
  }
  return result;
}

void Probes::finish(const SimulationView & /*simulation*/, Summary &summary)
{
  summary["probes"] = Summary::object();
  for (Probe probe : list) {
    const Activation known = result(probe);
    probe.note_beats(known);
    Summary &own = summary["probes"][probe.name] = known.results();
    for (const auto &[key, k] : {std::pair("activation_times", 0), {"repolarization_times", 1}})
      own[key] = transformed(probe.beats, [k = k](const auto &beat) {
        return beat[k] == Activation::never ? Summary() : Summary(beat[k]);
      });
    own["position"] = probe.centre.x;
  }
}

std::vector<CsvTable> Probes::tables() const
{
  std::vector<std::string> columns{"time"};
  std::vector<int> places{0};
  for (int p = 0; p < size_of(list); ++p)
    for (const auto &[exists, ending, place] :
         {std::tuple(list[p].weights.near, ".v", 1 + 2 * p), {has_u_e, ".u_e", 2 + 2 * p}})
      if (exists) {
        columns.push_back(list[p].name + ending);
        places.push_back(place);
      }
  const auto shown = [places](const Vector &all) { return pick(all, places); };
  return {{"probes.csv", columns, [this, shown] { return shown(row); }, CsvTable::Rows::trace,
           [this, shown] { return transformed(inner_rows, shown); }}};
}

void Probes::save(State &state) const
{
  nlohmann::json &stored = state.values["probes"] = nlohmann::json::object();
  for (const Probe &probe : list)
    (stored[probe.name] = probe.activation.stored())["beats"] = probe.beats;
}

void Probes::load(const State &state)
{
  const nlohmann::json &stored = state.values.at("probes");
  for (Probe &probe : list) {
    probe.activation = probe.before_any_beat;
    probe.beats.clear();
    if (stored.contains(probe.name)) {
      probe.activation.restore(stored.at(probe.name));
      probe.beats = stored.at(probe.name).value("beats", probe.beats);
    }
  }
}

} // namespace dualbeat

#include <dualbeat/observers/activation_maps.h>

#include <dualbeat/observers/simulation_data.h>

namespace dualbeat {

void ActivationMaps::declare(Section &root)
{
  Section &section = root.subsection("Measurements", "Of the maps, the probes and the electrodes.");
  section.add(
      "Activation threshold", threshold, "mV", {},
      "Activation is its upward crossing. If empty, each model's own: 0 mV, 50 mV for "
      "rogers-mcculloch, and for a file what the run says. Weak beats that peak below it then count too.");
  section.add("Repolarization", repolarization_percent, "%", {1, 99},
              "Of the way from the peak back to the potential just before the beat; 90 gives APD90.");
}

bool ActivationMaps::set_up(const SimulationView &simulation)
{
  if (!simulation.data().model)
    return false;
  adapt(simulation);
  const Materials &materials = tissue->materials;
  v = simulation.v();
  nodes.reserve(v.size());
  for (int node = 0; node < size_of(v); ++node) {
    starts_excited.push_back(v[node] >= criteria_at(node).threshold);
    nodes.emplace_back(v[node],
                       materials.start_of(materials.membrane_of_node(node)).relaxation.diastolic_potential);
  }
  return true;
}

void ActivationMaps::adapt(const SimulationView &simulation)
{
  tissue = simulation.data().model.get();
  criteria.clear();
  for (const MembraneVariant &variant : tissue->materials.membranes())
    criteria.emplace_back(criteria_for(*variant.model)).counts_weak_beats = counts_weak_beats();
}

void ActivationMaps::tell(int node, Activation::Event event)
{
  if (event == Activation::Event::none)
    return;
  most_beats = std::max(most_beats, nodes[node].activations);
  if (on_event)
    on_event(node, event);
}

void ActivationMaps::start(const SimulationView &simulation)
{
  const SimulationData &data = simulation.data();
  quiet.assign(data.tissue_solution->membrane.tiles.size(), {});
  if (data.goes_on()) { // A jump in v may be an activation.
    remember(0, simulation.v());
    for (int node = 0; node < size_of(v); ++node)
      tell(node, nodes[node].observe(simulation.time(), simulation.time(), old_v[node], v[node],
                                     criteria_at(node)));
    return;
  }
  v = simulation.v();
  last_step = 0;

  // A model's own threshold may differ between releases, with no entry to show it.
  bool found = false;
  for (int node = 0; node < size_of(nodes); ++node)
    if (tissue->excitable_mass()[node] > 0)
      found |= nodes[node].count_unseen_beat(data.tissue_solution->membrane.initial_potential()[node],
                                             criteria_at(node));
  has_unseen_beats = on_any_rank(data.comm, found);
  if (has_unseen_beats)
    data.notes.push_back(
        warning("the maps and probes before t = ", to_text(simulation.time()),
                " ms were made with another activation threshold, and lack beats that this run's would "
                "have counted. Those places count as activated once, with no times. Start a new run "
                "for complete maps."));
}

void ActivationMaps::remember(double step, const Vector &new_v)
{
  last_step = step;
  old_v.swap(v);
  v = new_v;
}

void ActivationMaps::after_local_step(const LocalStep &step)
{
  auto &quiet_steps = quiet[step.tile];
  const double pace = 1 / (step.end - step.begin);
  std::array<int, cell::tile_size> is_quiet;
  int n_quiet = 0;
#pragma omp simd reduction(+ : n_quiet)
  for (int i = 0; i < step.count; ++i)
    n_quiet += is_quiet[i] =
        quiet_steps[i].has(step.new_v[i], pace * (step.new_v[i] - step.old_v[i])) ? 1 : 0;
  if (n_quiet == step.count)
    return;
  const Activation::Criteria &own = criteria_at(step.nodes[0]); // A tile has one membrane.
  // The others are seldom in the cache, and are fetched together.
  std::array<int, cell::tile_size> busy;
  int n_busy = 0;
  for (int i = 0; i < step.count; ++i) {
    busy[n_busy] = i;
    n_busy += 1 - is_quiet[i];
  }
  for (int k = 0; k < n_busy; ++k) {
    __builtin_prefetch(&nodes[step.nodes[busy[k]]].activation_time);
    __builtin_prefetch(&nodes[step.nodes[busy[k]]].steepest);
  }
  for (int k = 0; k < n_busy; ++k) {
    const int i = busy[k];
    Activation &node = nodes[step.nodes[i]];
    tell(step.nodes[i], node.observe(step.begin, step.end, step.old_v[i], step.new_v[i], own));
    quiet_steps[i] = node.quiet_steps(step.new_v[i], own);
  }
}

void ActivationMaps::after_step(const SimulationView &simulation)
{
  const double begin = simulation.previous_time(), end = simulation.time();
  remember(end - begin, simulation.v());
  if (tissue->parameters.has_split_steps)
    return;
  // All tiles have taken this one step.
  const std::vector<MembraneTile> &tiles = simulation.data().tissue_solution->membrane.tiles;
  TileValues<> before, after;
  for (int t = 0; t < size_of(tiles); ++t)
    after_local_step({begin, end, t, tiles[t].count, tiles[t].nodes.data(),
                      tiles[t].gather(old_v.data(), before.data()), tiles[t].gather(v.data(), after.data())});
}

std::optional<Vector> ActivationMaps::slopes() const
{
  if (last_step == 0)
    return std::nullopt;
  return generated(size_of(v), [&](int i) { return (v[i] - old_v[i]) / (last_step * criteria_at(i).scale); });
}

bool ActivationMaps::is_at_rest() const
{
  for (int node = 0; node < size_of(nodes); ++node)
    if (tissue->excitable_mass()[node] > 0 && !nodes[node].is_at_rest(v[node], criteria_at(node)))
      return false;
  return true;
}

std::vector<NodeArray> ActivationMaps::maps() const
{
  std::vector<NodeArray> arrays;
  for (const Activation::Member &member : Activation::members)
    if (member.is_result)
      arrays.push_back({member.name, map(member.value)});
  return arrays;
}

void ActivationMaps::save(State &state) const
{
  for (const Activation::Member &member : Activation::members)
    state.arrays.push_back({concat("map:", member.name), map(member.value)});
}

void ActivationMaps::load(const State &state)
{
  for (Activation &node : nodes) // An earlier release's State lacks some members.
    node = Activation(0, node.diastolic);
  for (const Activation::Member &member : Activation::members)
    if (const std::string name = concat("map:", member.name);
        member.is_required || state.find(name) != nullptr) {
      const Vector &values = state.array(name);
      for (std::size_t node = 0; node < nodes.size(); ++node)
        nodes[node].*member.value = values[node];
    }
  most_beats = 0;
  for (const Activation &node : nodes)
    most_beats = std::max(most_beats, node.activations);
}

} // namespace dualbeat

#include <dualbeat/observers/reentry.h>

#include <dualbeat/observers/given_pulses.h>
#include <dualbeat/observers/simulation_data.h>

namespace dualbeat {
namespace {

/// In ms. The slowest fronts cross a cell well within the longest link.
/// Where two waves meet, a name flows back as far as a survey reaches, so a longer interval makes false
/// returns.
constexpr double survey_interval = 10, longest_link = 50, wait_for_cause = 30, stimulus_latency = 2;
constexpr double no_wave = -1;

/// The activations that have no wave yet, in linked sets. Its arrays are for all of the rank's nodes, and all
/// its functions are collective.
class OpenActivations {
public:
  /// The arguments describe the owned nodes' last beats, which are open where `is_open` is 1.
  OpenActivations(const Tissue &tissue, Vector is_open, Vector last_times, Vector last_cycles,
                  const Vector &waves)
      : mesh(tissue.mesh), open(mesh.with_ghosts(std::move(is_open))),
        times(mesh.with_ghosts(std::move(last_times))), found(times.size(), no_wave), followers(times.size()),
        nodes(indices_where(size_of(open), [&](int node) { return open[node] != 0; })), sets(size_of(open))
  {
    const Vector cycles = mesh.with_ghosts(std::move(last_cycles)), known = mesh.with_ghosts(waves);
    const auto link = [&](int node, int other) {
      // Half a cycle earlier, the neighbour may have had the beat before.
      const double cycle = cycles[times[node] > times[other] ? node : other];
      if (times[other] == Activation::never ||
          std::abs(times[node] - times[other]) >=
              (cycle > 0 ? std::min(longest_link, cycle / 2) : longest_link))
        return;
      followers[node] += times[other] < times[node] ? 1 : 0;
      if (open[other] != 0)
        sets.join(node, other);
      else
        found[node] = std::max(found[node], known[other]);
    };
    for (int c = 0; c < mesh.n_cells(); ++c)
      for (const int node : mesh.cell(c))
        if (open[node] != 0 && !tissue.materials.is_scar(c))
          for (const int other : mesh.cell(c))
            link(node, other);
    mesh.nodes->sum(followers.data());
  }

  /// Takes the steps 2 and 3, and returns each node's wave, if it has found one.
  const Vector &name(double now, const std::deque<StimulusParameters> &stimuli)
  {
    for (const int node : nodes) {
      const auto is_on = [&](const StimulusParameters &stimulus) {
        return stimulus.size() != 0 &&
               stimulus.pulses.fraction_on(times[node] - stimulus_latency, times[node]) != 0;
      };
      if (followers[node] == 0 && any_of(stimuli, is_on))
        found[node] = std::max(found[node], times[node]);
    }
    spread();
    for (const int node : nodes)
      if (found[node] == no_wave && times[node] < now - wait_for_cause)
        found[node] = times[node];
    spread();
    return found;
  }

private:
  /// Gives each set its youngest wave, on all ranks that have a part of it.
  void spread()
  {
    for (bool has_news = true; has_news;) {
      for (const int node : nodes)
        found[sets.find(node)] = std::max(found[sets.find(node)], found[node]);
      for (const int node : nodes)
        found[node] = found[sets.find(node)];
      const Vector own = pick(found, nodes);
      mesh.nodes->maximize(found.data());
      has_news = on_any_rank(mesh.communicator(), own != pick(found, nodes));
    }
  }

  const Mesh &mesh;
  Vector open, times, found;
  Vector followers; ///< positive where a linked activation came earlier
  std::vector<int> nodes;
  DisjointSets sets;
};

/// A shock can drive tissue down and up again, so that it has two beats with no wave between them.
bool follows_shock(const Activation &node, const PulseHistory &pulses)
{
  return any_of(pulses, [&](const GivenPulses &train) {
    return train.is_shock && train.last_start_by(node.last_activation_time) + train.length >
                                 node.last_activation_time - node.cycle_length;
  });
}

} // namespace

const std::array<std::pair<const char *, Vector ReentryWatch::*>, 4> ReentryWatch::stored_arrays{
    {{"reentry:named_beats", &ReentryWatch::named_beats},
     {"reentry:wave", &ReentryWatch::waves},
     {"reentry:returns", &ReentryWatch::returns},
     {"reentry:cycle", &ReentryWatch::cycles}}};

bool ReentryWatch::set_up(const SimulationView &simulation)
{
  data = &simulation.data();
  return data->model && !data->model->parameters.is_eikonal();
}

void ReentryWatch::after_step(const SimulationView &simulation)
{
  if (data->clock.passed(survey_interval, simulation.previous_time()))
    survey();
}

void ReentryWatch::survey()
{
  const std::vector<Activation> &nodes = node_maps.nodes;
  if (!has_begun) {
    if (global_max(data->comm, node_maps.most_beats) < 2)
      return;
    has_begun = true;
    named_beats = returns = cycles = Vector(nodes.size());
    waves.assign(nodes.size(), no_wave);
  }
  Vector is_open(nodes.size()), times(is_open), lengths(is_open);
  double latest = 0;
  for (int node = 0; node < size_of(nodes); ++node) {
    is_open[node] = nodes[node].activations != named_beats[node] && !nodes[node].has_unseen_beat() ? 1 : 0;
    times[node] = nodes[node].last_activation_time;
    lengths[node] = nodes[node].cycle_length;
    latest = std::max(latest, times[node]);
  }
  const auto [newest, has_open] = reduced<2>(data->comm, {latest, contains(is_open, 1) ? 1.0 : 0.0}, MPI_MAX);
  if (data->clock.now() - newest >= longest_link)
    last_silence = data->clock.now();
  if (has_open == 0)
    return;
  const PulseHistory pulses = continued({}, data->stimuli, 0, data->clock.now());
  OpenActivations open(*node_maps.tissue, std::move(is_open), std::move(times), std::move(lengths), waves);
  const Vector &found = open.name(data->clock.now(), data->stimuli);
  double first = first_return == Activation::never ? HUGE_VAL : first_return;
  for (int node = 0; node < size_of(nodes); ++node) {
    if (found[node] == no_wave)
      continue;
    named_beats[node] = nodes[node].activations;
    if (std::exchange(waves[node], found[node]) == found[node] && !follows_shock(nodes[node], pulses)) {
      ++returns[node];
      cycles[node] = nodes[node].cycle_length;
      first = std::min(first, nodes[node].last_activation_time);
      last_return = std::max(last_return, nodes[node].last_activation_time);
    }
  }
  const auto [before, after] = reduced<2>(data->comm, {-first, last_return}, MPI_MAX);
  first_return = std::isinf(before) ? Activation::never : -before;
  last_return = after;
}

double ReentryWatch::volume_with(const Vector &values, double least) const
{
  double volume = 0;
  for (int node = 0; node < size_of(values); ++node)
    volume += values[node] >= least ? node_maps.tissue->mass()[node] : 0;
  return global_sum(data->comm, volume);
}

double ReentryWatch::quantile(const Vector &values, int least_returns, double share_above) const
{
  const Vector counted =
      generated(size_of(values), [&](int i) { return returns[i] >= least_returns ? values[i] : -1; });
  const double volume = share_above * volume_with(counted, 0);
  double low = 0, high = 1 + data->clock.now();
  while (high - low > 1e-4)
    (volume_with(counted, (low + high) / 2) >= volume ? low : high) = (low + high) / 2;
  return std::round(1000 * low) / 1000;
}

std::optional<Reentry> ReentryWatch::result()
{
  const Tissue &tissue = *node_maps.tissue;
  if (tissue.parameters.is_eikonal())
    return std::nullopt;
  survey();
  const Vector &excitable = tissue.excitable_mass();
  const double speck = Tissue::negligible_share *
                       global_sum(data->comm, std::accumulate(excitable.begin(), excitable.end(), 0.0));
  if (volume_with(returns, 1) <= speck)
    return std::nullopt;
  // The first return follows a premature beat, which need not have taken the circuit's way.
  const double cycle = quantile(cycles, volume_with(returns, 2) > speck ? 2 : 1, 0.5);
  // A meandering tip gives a few nodes more beats than there were turns.
  const auto turns = static_cast<int>(quantile(returns, 1, 0.1));
  return Reentry{first_return, last_return, turns, cycle,
                 last_silence<last_return, data->clock.now() - last_return> longest_link + cycle};
}

void ReentryWatch::save(State &state) const
{
  state.values["reentry"] = {
      {"first_return", first_return}, {"last_return", last_return}, {"last_silence", last_silence}};
  for (const auto &[name, member] : stored_arrays)
    if (has_begun)
      state.arrays.push_back({name, this->*member});
}

void ReentryWatch::load(const State &state)
{
  has_begun = state.find(stored_arrays[0].first) != nullptr;
  for (const auto &[name, member] : stored_arrays)
    this->*member = has_begun ? state.array(name) : Vector();
  const nlohmann::json stored = state.values.value("reentry", nlohmann::json::object());
  first_return = stored.value("first_return", Activation::never);
  last_return = stored.value("last_return", Activation::never);
  last_silence = stored.value("last_silence", 0.0);
}

} // namespace dualbeat

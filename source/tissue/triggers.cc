#include <dualbeat/tissue/triggers.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/discretization/eikonal.h>
#include <dualbeat/discretization/points.h>

#include <iomanip>

namespace dualbeat {
namespace {

/// A pulse lasts this many ms, and its charge alone would move v by this share of the way to the activation
/// threshold: about 50 µA/µF for a human cell, a usual stimulus.
constexpr double pulse_duration = 1, pulse_share = 0.6;
/// In ms, the longest from a pulse's start to the activation that is made up for.
constexpr double longest_lag = 10;

/// A stimulus, and its delay from the start of a beat.
using Root = std::pair<int, double>;

/// Each beat's start and roots.
std::vector<std::pair<double, std::vector<Root>>> list_beats(const std::deque<StimulusParameters> &stimuli,
                                                             double separation, double end)
{
  std::vector<std::pair<double, int>> pulses;
  for (int s = 0; s < size_of(stimuli); ++s) {
    const PulseTrain &train = stimuli[s].pulses;
    const double count = stimuli[s].amplitude <= 0 ? 0
                         : train.period == 0       ? 1
                         : train.count > 0         ? train.count
                                                   : HUGE_VAL;
    for (int k = 0; k < count && (k == 0 || train.start + k * train.period < end); ++k)
      pulses.emplace_back(train.start + k * train.period, s);
  }
  std::sort(pulses.begin(), pulses.end());
  std::vector<std::pair<double, std::vector<Root>>> beats;
  for (const auto &pulse : pulses) {
    const auto is_same = [&](const Root &root) { return root.first == pulse.second; };
    if (beats.empty() || pulse.first >= beats.back().first + separation ||
        std::any_of(beats.back().second.begin(), beats.back().second.end(), is_same))
      beats.emplace_back(pulse.first, std::vector<Root>());
    beats.back().second.emplace_back(pulse.second,
                                     std::round(1e9 * (pulse.first - beats.back().first)) / 1e9);
  }
  return beats;
}

/// A wave's own speeds, or the stated ones. Where only the tissue states them, regions and fields scale them
/// as they would a wave's.
class Speeds {
public:
  explicit Speeds(const Tissue &tissue)
      : tissue(tissue), materials(tissue.materials), of_membranes(materials.membranes().size())
  {
    for (std::size_t number = 0; number < of_membranes.size(); ++number)
      if (const MembraneVariant &membrane = materials.membranes()[number];
          membrane.is_used || number < 1UL * materials.size()) {
        const Cable cable = membrane.cable();
        of_membranes[number] = cable.conducts() ? cable.true_speed() : 0;
      }
  }

  Vec3 operator()(int cell) const
  {
    if (materials.is_obstacle(cell))
      return {};
    const int number = materials.cell_numbers()[cell];
    const bool has_own = number != Materials::bulk && materials[number].region->eikonal_velocities;
    const std::optional<Vec3> &stated =
        has_own ? materials[number].region->eikonal_velocities : tissue.parameters.eikonal_velocities;
    Vec3 speeds = of_wave(materials.of_cell(cell), materials.membrane_of_cell(cell));
    if (!stated || speeds[0] == 0)
      return speeds;
    const int reference = has_own ? number : Materials::bulk;
    const Vec3 usual = of_wave(materials[reference], reference);
    for (int d = 0; d < 3; ++d)
      speeds[d] = (*stated)[d == 2 && !tissue.mesh.fibres.has_sheets ? 1 : d] *
                  (usual[d] > 0 ? speeds[d] / usual[d] : 1);
    return speeds;
  }

private:
  Vec3 of_wave(const Material &material, int membrane) const
  {
    Vec3 speeds = material.effective_conductivity();
    for (double &speed : speeds.x)
      speed = of_membranes[membrane] * std::sqrt(speed / tissue.parameters.capacitance_per_volume());
    return speeds;
  }

  const Tissue &tissue;
  const Materials &materials;
  Vector of_membranes;
};

/// A ball also reaches the corners of the cells that it touches, so it may be smaller than a cell.
/// Collective.
std::vector<Eikonal::Arrival> source_of(const Shape &shape, const Discretization &discretization,
                                        const Eikonal &eikonal)
{
  const Mesh &mesh = discretization.mesh();
  const PointWeights centre =
      shape.kind == "ball" ? locate_point(discretization, shape.centre) : PointWeights();
  Vector is_root(mesh.points.size());
  if (!centre.near)
    for (const int node : shape.owned_nodes(mesh))
      is_root[node] = 1;
  for (const auto &weight : centre.weights)
    is_root[weight.first] = 1;
  mesh.nodes->update_ghosts(is_root.data());

  std::vector<Eikonal::Arrival> source(mesh.points.size());
  bool conducts = false;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const CellNodes nodes = mesh.cell(c);
    const auto is_source = [&](int node) {
      return is_root[node] > 0 || (shape.kind == "ball" && shape.holds(mesh.points[node]));
    };
    if (!eikonal.conducts(c) || std::none_of(nodes.begin(), nodes.end(), is_source))
      continue;
    conducts = true;
    for (const int node : nodes)
      if (shape.kind == "ball") {
        const Vec3 step = mesh.points[node] - shape.centre;
        Eikonal::Arrival arrival = eikonal.from_point(c, step);
        arrival.time *= std::max(0.0, 1 - shape.radius / norm(step));
        if (arrival.time < source[node].time)
          source[node] = arrival;
      } else if (is_source(node)) {
        source[node] = {0, Eikonal::flat};
      }
  }
  if (!on_any_rank(mesh.communicator(), conducts))
    throw CollectiveError(
        shape.origin.error("", "touches only scar or other tissue that carries no wave. Move it."));
  return source;
}

/// In mV, and the time from a pulse's start to the activation of a single cell.
std::pair<double, double> charge_and_lag(SingleCell cell, double threshold, double tau)
{
  const double charge = pulse_share * std::max(0.0, threshold - cell.potential());
  const PulseTrain pulse{0, pulse_duration};
  for (int n = 0; n * tau < longest_lag && charge > 0; ++n) {
    const double before = cell.potential();
    cell.step(tau, charge / pulse_duration * pulse.fraction_on(n * tau, (n + 1) * tau));
    if (cell.potential() >= threshold)
      return {charge, tau * (n + (threshold - before) / (cell.potential() - before))};
  }
  return {charge, pulse_duration};
}

} // namespace

Triggers::Triggers(const Discretization &discretization, const Tissue &tissue,
                   const std::deque<StimulusParameters> &stimuli, double tau, double end)
    : tissue(tissue), first_times(tissue.mesh.n_owned(), -1)
{
  const PhaseTimer timer(Phase::assembly);
  const Mesh &mesh = tissue.mesh;
  const Eikonal eikonal(mesh, Speeds(tissue));
  std::vector<std::pair<double, double>> by_membrane;
  collectively(mesh.communicator(), [&] {
    for (const MembraneVariant &membrane : tissue.materials.membranes())
      by_membrane.push_back(
          charge_and_lag(membrane.start.relaxation.rested, membrane.model->activation_threshold, tau));
  });

  std::map<std::vector<Root>, int> known;
  for (const auto &[start, roots] : list_beats(stimuli, tissue.parameters.beat_separation, end)) {
    const auto [entry, is_new] = known.try_emplace(roots, size_of(patterns));
    beats.push_back({start, entry->second});
    if (!is_new)
      continue;
    std::vector<Eikonal::Arrival> sources(mesh.points.size());
    for (const auto &[stimulus, delay] : roots) {
      const std::vector<Eikonal::Arrival> own = source_of(stimuli[stimulus].shape, discretization, eikonal);
      for (std::size_t node = 0; node < own.size(); ++node)
        if (own[node].time + delay < sources[node].time)
          sources[node] = {own[node].time + delay, own[node].spread};
    }
    const Vector times = eikonal.solve(std::move(sources));
    Pattern &pattern = patterns.emplace_back();
    for (int node = 0; node < mesh.n_owned(); ++node)
      if (const int membrane = tissue.materials.membrane_of_node(node);
          std::isfinite(times[node]) && membrane != Materials::no_membrane) {
        const auto [charge, lag] = by_membrane[membrane];
        pattern.pulses.push_back(
            {std::max(0.0, times[node] - lag), charge * tissue.capacitance()[node], node});
        if (patterns.size() == 1)
          first_times[node] = start + times[node];
      }
    std::sort(pattern.pulses.begin(), pattern.pulses.end(),
              [](const auto &a, const auto &b) { return a.start < b.start; });
    pattern.duration = pulse_duration + global_max(mesh.communicator(),
                                                   pattern.pulses.empty() ? 0 : pattern.pulses.back().start);
  }
}

bool Triggers::act_between(double begin, double end) const
{
  return std::any_of(beats.begin(), beats.end(), [&](const Beat &beat) {
    return beat.start < end && begin < beat.start + patterns[beat.pattern].duration;
  });
}

void Triggers::subtract_from(Vector &residual, double begin, double end) const
{
  for (const Beat &beat : beats) {
    const std::vector<Pattern::Pulse> &pulses = patterns[beat.pattern].pulses;
    const double from = begin - beat.start, to = end - beat.start;
    auto pulse = std::partition_point(pulses.begin(), pulses.end(),
                                      [&](const auto &p) { return p.start + pulse_duration <= from; });
    for (; pulse != pulses.end() && pulse->start < to; ++pulse)
      residual[pulse->node] -= pulse->charge / pulse_duration *
                               (std::min(to, pulse->start + pulse_duration) - std::max(from, pulse->start)) /
                               (to - from);
  }
}

void Triggers::report(Notes &notes) const
{
  double latest = 0, reached = 0, all = 0;
  for (int node = 0; node < size_of(first_times); ++node) {
    latest = std::max(latest, first_times[node]);
    reached += first_times[node] >= 0 ? tissue.excitable_mass()[node] : 0;
    all += tissue.excitable_mass()[node];
  }
  MPI_Comm comm = tissue.mesh.communicator();
  const auto [of_beat, of_tissue] = reduced<2>(comm, {reached, all}, MPI_SUM);
  notes.push_back(concat(std::setprecision(4), "The first eikonal front reaches ", 100 * of_beat / of_tissue,
                         "% of the excitable tissue by t = ", global_max(comm, latest),
                         " ms. Such a front passes each node once, whatever its state: it cannot re-enter or "
                         "be blocked by refractory tissue."));
}

} // namespace dualbeat

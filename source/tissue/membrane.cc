#include <dualbeat/tissue/membrane.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/membrane/tabulated_model.h>

namespace dualbeat {
namespace {

constexpr int chunk_size = 31 * IonicModel::block; // odd, so that the states do not share cache sets
constexpr int tile_size = TabulatedModel::tile_size;
/// In mV. Within it, the tangent's error moves v by about Newton's tolerance of the distance.
constexpr double tangent_reach = 0.1;

} // namespace

Membrane::Membrane(const Tissue &tissue, double tau)
    : info(find_ionic_model(tissue.parameters.ionic_model)), materials(tissue.materials),
      initial_v(tissue.mesh.n_owned()), node_currents(initial_v), node_slopes(initial_v), chunk_v(chunk_size),
      chunk_current(chunk_size), chunk_slope(chunk_size), chunk_states(info.states.size() * tile_size)
{
  const PhaseTimer timer(Phase::membrane);
  std::vector<std::vector<int>> nodes(materials.size());
  for (int node = 0; node < tissue.mesh.n_owned(); ++node) {
    const int number = materials.number_of_node(node);
    initial_v[node] = materials.start_of(number).cell.potential();
    if (number != Materials::no_membrane)
      nodes[number].push_back(node);
  }
  for (int number = 0; number < materials.size(); ++number) {
    const StartingCell &start = materials.start_of(number);
    add_chunks(std::move(nodes[number]), start.cell,
               tabulate(materials[number], start.relaxation.rested, tissue.parameters, tau));
  }
  if (!largest_error)
    return;
  tangent_v = initial_v;
  tangent_currents = node_currents;
  places.assign(initial_v.size(), {-1, 0});
  for (int c = 0; c < size_of(chunks); ++c)
    if (chunks[c].tabulated != nullptr)
      for (int lane = 0; lane < tile_size; ++lane)
        places[chunks[c].nodes[lane]] = {c, lane};
}

Membrane::~Membrane() = default;

TabulatedModel *Membrane::tabulate(const Material &material, const SingleCell &cell,
                                   const TissueParameters &parameters, double tau)
{
  if (!parameters.uses_tables || !material.is_present || material.is_scar)
    return nullptr;
  const ModelOptions options = parameters.model_options(material.region);
  const auto [entry, is_new] = tables.try_emplace({options.cell_type, options.constants});
  std::unique_ptr<TabulatedModel> &model = entry->second;
  if (!is_new)
    return model.get();

  model = TabulatedModel::of(cell);
  if (!model) {
    if (parameters.evaluation == TissueParameters::Evaluation::tables)
      refusals.push_back(concat("The membrane", material.whereabouts(),
                                " would not gain from tables, so it is evaluated exactly."));
  } else if (const double error = model->error(tau); error <= TabulatedModel::tolerated_error) {
    largest_error = std::max(largest_error.value_or(0), error);
  } else {
    refusals.push_back(concat("Tables of the membrane", material.whereabouts(), " would be off by ",
                              100 * error, "%, so it is evaluated exactly, which takes longer."));
    model.reset();
  }
  return model.get();
}

void Membrane::add_chunks(std::vector<int> nodes, const SingleCell &cell, TabulatedModel *tabulated)
{
  while (nodes.size() % (tabulated != nullptr ? tile_size : IonicModel::block) != 0)
    nodes.push_back(nodes.back());
  const int most = tabulated != nullptr ? tile_size : chunk_size;
  for (int first = 0; first < size_of(nodes); first += most) {
    Chunk &chunk = chunks.emplace_back();
    chunk.model = &cell.equations();
    chunk.tabulated = tabulated;
    chunk.nodes.assign(nodes.begin() + first, nodes.begin() + std::min(size_of(nodes), first + most));
    chunk.is_consecutive = std::adjacent_find(chunk.nodes.begin(), chunk.nodes.end(),
                                              [](int a, int b) { return b != a + 1; }) == chunk.nodes.end();
    chunk.states.reserve(info.states.size() * chunk.nodes.size());
    for (const double value : cell.states())
      chunk.states.insert(chunk.states.end(), chunk.nodes.size(), value);
    chunk.trial_states = chunk.states;
  }
}

const double *Membrane::gather_potential(const Chunk &chunk, const Vector &v)
{
  if (chunk.is_consecutive)
    return &v[chunk.nodes[0]];
  for (std::size_t i = 0; i < chunk.nodes.size(); ++i)
    chunk_v[i] = v[chunk.nodes[i]];
  return chunk_v.data();
}

/// They become the nodes' tangents at `v`.
void Membrane::scatter_results(const std::vector<int> &nodes, const double *v)
{
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    tangent_v[nodes[i]] = v[i];
    tangent_currents[nodes[i]] = node_currents[nodes[i]] = chunk_current[i];
    node_slopes[nodes[i]] = chunk_slope[i];
  }
}

bool Membrane::advance_tabulated(Chunk &chunk, double tau, const double *v)
{
  const int first = chunk.nodes[0];
  const bool in_place = chunk.is_consecutive;
  const Chunk &next = &chunk == &chunks.back() ? chunk : *(&chunk + 1);
  const bool is_finite =
      chunk.tabulated->step(tau, v, chunk.states.data(), chunk.trial_states.data(),
                            in_place ? &tangent_currents[first] : chunk_current.data(),
                            in_place ? &node_slopes[first] : chunk_slope.data(),
                            {next.states.data(), next.trial_states.data(), size_of(next.states)});
  if (in_place)
    std::copy_n(v, tile_size, &tangent_v[first]);
  else
    scatter_results(chunk.nodes, v);
  return is_finite;
}

int Membrane::advance(double tau, const Vector &v)
{
  const PhaseTimer timer(Phase::membrane);
  for (Chunk &chunk : chunks) {
    const double *const own_v = gather_potential(chunk, v);
    Vector &trial = chunk.trial_states;
    if (chunk.tabulated == nullptr)
      chunk.model->advance(size_of(chunk.nodes), tau, 0, own_v, chunk.states.data(), trial.data());
    if (chunk.tabulated != nullptr ? advance_tabulated(chunk, tau, own_v)
                                   : std::isfinite(local_dot(trial.data(), trial.data(), size_of(trial))))
      continue;
    const auto bad =
        std::find_if(trial.begin(), trial.end(), [](double w) { return !(std::abs(w) < 1e100); });
    return chunk.nodes[(bad - trial.begin()) % chunk.nodes.size()];
  }
  return -1;
}

/// Up to a tile of nodes of one model. It empties the list.
void Membrane::evaluate_anew(std::vector<int> &nodes, const Vector &v)
{
  if (nodes.empty())
    return;
  nodes.resize(tile_size, nodes.back());
  const int n_values = size_of(chunk_states);
  for (int i = 0; i < tile_size; ++i) {
    const auto [chunk, lane] = places[nodes[i]];
    const double *const states = chunks[chunk].trial_states.data() + lane;
    chunk_v[i] = v[nodes[i]];
    for (int k = 0; k < n_values; k += tile_size)
      chunk_states[k + i] = states[k];
  }
  chunks[places[nodes[0]].chunk].tabulated->current(chunk_v.data(), chunk_states.data(), chunk_current.data(),
                                                    chunk_slope.data());
  scatter_results(nodes, chunk_v.data());
  nodes.clear();
}

void Membrane::follow_tangents(const Vector &v)
{
  const int n = size_of(v);
  const double *const now = v.data(), *const then = tangent_v.data();
  const double *const base = tangent_currents.data(), *const slope = node_slopes.data();
  double *const current = node_currents.data();
  constexpr int stretch = 16;
  for (int first = 0; first < n; first += stretch) {
    const int end = std::min(n, first + stretch);
    long far = 0;
#pragma omp simd reduction(+ : far)
    for (int i = first; i < end; ++i) {
      current[i] = base[i] + slope[i] * (now[i] - then[i]);
      far += std::abs(now[i] - then[i]) > tangent_reach ? 1 : 0;
    }
    for (int i = first; far > 0 && i < end; ++i)
      if (std::abs(now[i] - then[i]) > tangent_reach && places[i].chunk >= 0)
        strayed.push_back(i);
  }

  if (tables.size() > 1)
    std::stable_sort(strayed.begin(), strayed.end(),
                     [&](int a, int b) { return places[a].chunk < places[b].chunk; });
  std::vector<int> tile;
  for (const int node : strayed) {
    if (size_of(tile) == tile_size ||
        (!tile.empty() && chunks[places[node].chunk].tabulated != chunks[places[tile[0]].chunk].tabulated))
      evaluate_anew(tile, v);
    tile.push_back(node);
  }
  evaluate_anew(tile, v);
  strayed.clear();
}

void Membrane::evaluate(const Vector &v)
{
  const PhaseTimer timer(Phase::membrane);
  if (largest_error)
    follow_tangents(v);
  for (const Chunk &chunk : chunks) {
    if (chunk.tabulated != nullptr)
      continue;
    const int first = chunk.nodes[0];
    const bool in_place = chunk.is_consecutive;
    chunk.model->current(size_of(chunk.nodes), gather_potential(chunk, v), chunk.trial_states.data(),
                         in_place ? &node_currents[first] : chunk_current.data(),
                         in_place ? &node_slopes[first] : chunk_slope.data());
    for (std::size_t i = 0; !in_place && i < chunk.nodes.size(); ++i) {
      node_currents[chunk.nodes[i]] = chunk_current[i];
      node_slopes[chunk.nodes[i]] = chunk_slope[i];
    }
  }
}

void Membrane::accept()
{
  for (Chunk &chunk : chunks)
    chunk.states.swap(chunk.trial_states);
}

Vector Membrane::state(int k) const
{
  Vector values(initial_v.size(), materials.start_of(Materials::bulk).cell.states()[k]);
  for (const Chunk &chunk : chunks)
    for (std::size_t i = 0; i < chunk.nodes.size(); ++i)
      values[chunk.nodes[i]] = chunk.states[k * chunk.nodes.size() + i];
  return values;
}

void Membrane::set_state(int k, const Vector &values)
{
  for (Chunk &chunk : chunks)
    for (std::size_t i = 0; i < chunk.nodes.size(); ++i)
      chunk.states[k * chunk.nodes.size() + i] = values[chunk.nodes[i]];
}

} // namespace dualbeat

#include <dualbeat/tissue/membrane.h>

#include <dualbeat/base/phase_timer.h>

namespace dualbeat {
namespace {
constexpr int chunk_size = 31 * IonicModel::block; // odd, so that the states do not share cache sets
}

Membrane::Membrane(const Tissue &tissue)
    : info(find_ionic_model(tissue.parameters.ionic_model)), materials(tissue.materials),
      initial_v(tissue.mesh.n_owned()), chunk_v(chunk_size), chunk_current(chunk_size),
      chunk_slope(chunk_size)
{
  const PhaseTimer timer(Phase::membrane);
  std::vector<std::vector<int>> nodes(tissue.materials.size());
  for (int node = 0; node < tissue.mesh.n_owned(); ++node)
    if (tissue.materials.number_of_node(node) != Materials::no_membrane)
      nodes[tissue.materials.number_of_node(node)].push_back(node);
  for (int number = 0; number < materials.size(); ++number)
    add_chunks(std::move(nodes[number]), materials.start_of(number).cell);
  for (int node = 0; node < tissue.mesh.n_owned(); ++node)
    initial_v[node] = materials.start_of(materials.number_of_node(node)).cell.potential();
}

void Membrane::add_chunks(std::vector<int> nodes, const SingleCell &cell)
{
  while (nodes.size() % IonicModel::block != 0)
    nodes.push_back(nodes.back());
  for (int first = 0; first < size_of(nodes); first += chunk_size) {
    Chunk &chunk = chunks.emplace_back();
    chunk.model = &cell.equations();
    chunk.nodes.assign(nodes.begin() + first, nodes.begin() + std::min(size_of(nodes), first + chunk_size));
    for (const double value : cell.states())
      chunk.states.insert(chunk.states.end(), chunk.nodes.size(), value);
    chunk.trial_states = chunk.states;
  }
}

void Membrane::gather_potential(const Chunk &chunk, const Vector &v)
{
  for (std::size_t i = 0; i < chunk.nodes.size(); ++i)
    chunk_v[i] = v[chunk.nodes[i]];
}

int Membrane::advance(double tau, const Vector &v)
{
  const PhaseTimer timer(Phase::membrane);
  for (Chunk &chunk : chunks) {
    gather_potential(chunk, v);
    Vector &trial = chunk.trial_states;
    chunk.model->advance(size_of(chunk.nodes), tau, 0, chunk_v.data(), chunk.states.data(), trial.data());
    if (std::isfinite(local_dot(trial.data(), trial.data(), size_of(trial))))
      continue;
    const auto bad =
        std::find_if(trial.begin(), trial.end(), [](double w) { return !(std::abs(w) < 1e100); });
    return chunk.nodes[(bad - trial.begin()) % chunk.nodes.size()];
  }
  return -1;
}

void Membrane::current(const Vector &v, Vector &current, Vector &slope)
{
  const PhaseTimer timer(Phase::membrane);
  current.resize(v.size());
  slope.resize(v.size());
  for (const Chunk &chunk : chunks) {
    gather_potential(chunk, v);
    chunk.model->current(size_of(chunk.nodes), chunk_v.data(), chunk.trial_states.data(),
                         chunk_current.data(), chunk_slope.data());
    for (std::size_t i = 0; i < chunk.nodes.size(); ++i) {
      current[chunk.nodes[i]] = chunk_current[i];
      slope[chunk.nodes[i]] = chunk_slope[i];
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

#include <dualbeat/tissue/stimuli.h>

namespace dualbeat {
namespace {

double volume_of(const Tissue &tissue, const std::vector<int> &nodes)
{
  const Vector volumes = pick(tissue.mass(), nodes);
  return global_sum(tissue.mesh.communicator(), std::accumulate(volumes.begin(), volumes.end(), 0.0));
}

/// Insulated tissue has no solution unless the currents of electrodes that are on together sum to zero.
void require_balance(const std::deque<StimulusParameters> &stimuli, const Vector &net_currents)
{
  for (int s = 0; s < size_of(stimuli); ++s) {
    double net = 0;
    for (int other = 0; other < size_of(stimuli); ++other)
      net += stimuli[other].pulses == stimuli[s].pulses ? net_currents[other] : 0;
    if (net_currents[s] != 0 && std::abs(net) > 1e-10 * std::abs(net_currents[s]))
      throw stimuli[s].shape.origin.error(
          "Type", "this extracellular electrode leaves a net current of ", net,
          " µA, which cannot flow out of insulated tissue. Give it a subsection Return electrode.");
  }
}

} // namespace

Stimuli::Stimuli(const Tissue &tissue, const std::deque<StimulusParameters> &parameters)
{
  MPI_Comm comm = tissue.mesh.communicator();
  const int n = tissue.mesh.n_owned();
  Vector net_currents;
  for (const StimulusParameters &stimulus : parameters) {
    Source &source = sources.emplace_back(Source{stimulus.pulses, {}});
    double &net_current = net_currents.emplace_back();
    const std::vector<int> nodes = stimulus.shape.owned_nodes(tissue.mesh);

    if (stimulus.type == StimulusParameters::Type::transmembrane) {
      for (const int node : nodes) {
        if (tissue.materials.number_of_node(node) == Materials::no_membrane)
          continue;
        const double current =
            stimulus.amplitude * tissue.capacitance()[node] / tissue.parameters.capacitance_per_volume();
        for (int field = 0; field < tissue.n_fields; ++field)
          source.currents.emplace_back(field * n + node, field == 0 ? current : -current);
      }
      if (!on_any_rank(comm, !source.currents.empty()))
        throw CollectiveError(
            stimulus.shape.origin.error("", "touches only scar, which cannot be excited. Move it."));
      continue;
    }

    const auto inject = [&](const std::vector<int> &targets, double density) {
      for (const int node : targets)
        source.currents.emplace_back(n + node, density * tissue.mass()[node]);
    };
    inject(nodes, -stimulus.amplitude);
    net_current = stimulus.amplitude * volume_of(tissue, nodes);
    if (stimulus.return_electrode.kind != "none") {
      const std::vector<int> return_nodes = stimulus.return_electrode.owned_nodes(tissue.mesh);
      inject(return_nodes, std::exchange(net_current, 0) / volume_of(tissue, return_nodes));
    }
  }
  collectively(comm, [&] { require_balance(parameters, net_currents); });
}

Vector Stimuli::strengths(double begin, double end) const
{
  Vector result;
  for (const Source &source : sources)
    result.push_back(source.pulses.fraction_on(begin, end));
  return result;
}

void Stimuli::subtract_from(Vector &residual, const Vector &strengths) const
{
  for (std::size_t s = 0; s < sources.size(); ++s)
    if (strengths[s] != 0)
      for (const auto &[index, current] : sources[s].currents)
        residual[index] -= strengths[s] * current;
}

} // namespace dualbeat

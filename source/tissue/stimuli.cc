#include <dualbeat/tissue/stimuli.h>

#include <dualbeat/discretization/shape_integral.h>

namespace dualbeat {
namespace {

/// On each owned node, the volume in which a shape's current density acts. With `on_membrane`, that leaves
/// out scar.
Vector volumes_of(const Shape &shape, bool on_membrane, const Discretization &discretization,
                  const Tissue &tissue, Notes &notes)
{
  const bool by_tag = shape.kind == "tag",
             by_volume = by_tag || (discretization.corrects_fronts() && shape.kind != "surface");
  if (by_volume) {
    Vector volumes = volumes_within(
        discretization, shape, [&](int cell) { return !on_membrane || !tissue.materials.is_scar(cell); });
    if (by_tag || global_norm(tissue.mesh.communicator(), volumes) > 0)
      return volumes;
  }
  Vector volumes(tissue.mesh.n_owned());
  for (const int node : shape.owned_nodes(tissue.mesh))
    if (!on_membrane)
      volumes[node] = tissue.mass()[node];
    else if (tissue.materials.membrane_of_node(node) != Materials::no_membrane)
      volumes[node] = tissue.capacitance()[node] / tissue.parameters.capacitance_per_volume();
  if (by_volume)
    notes.push_back(
        warning(shape.origin.about("", "holds no volume of tissue, so it acts at the nodes that it touches, "
                                       "and its charge depends on the cells' size.")));
  return volumes;
}

/// What an extracellular electrode draws, in µA.
struct Drain {
  double total = 0;
  Vector by_piece; ///< less what its return electrode gives back
};

/// Insulated tissue has no solution unless, in each piece, the currents of electrodes that are on together
/// sum to zero.
void require_balance(const std::deque<StimulusParameters> &stimuli, const std::vector<Drain> &drains)
{
  for (int s = 0; s < size_of(stimuli); ++s)
    for (int piece = 0; drains[s].total != 0 && piece < size_of(drains[s].by_piece); ++piece) {
      double net = 0;
      for (int other = 0; other < size_of(stimuli); ++other)
        net += stimuli[other].pulses == stimuli[s].pulses ? drains[other].by_piece[piece] : 0;
      const double negligible = 1e-10 * std::abs(drains[s].total);
      if (std::abs(drains[s].by_piece[piece]) > negligible && std::abs(net) > negligible)
        throw stimuli[s].shape.origin.error(
            "Type", "this extracellular electrode leaves a net current of ", net,
            " µA, which cannot flow out of insulated tissue. Give it a subsection Return electrode",
            drains[s].by_piece.size() > 1 ? " in the same piece of the mesh." : ".");
    }
}

} // namespace

Stimuli::Stimuli(const Discretization &discretization, const Tissue &tissue,
                 const std::deque<StimulusParameters> &parameters, Notes &notes)
{
  MPI_Comm comm = tissue.mesh.communicator();
  const int n = tissue.mesh.n_owned();
  const auto total = [&](const Vector &volumes) {
    return global_sum(comm, std::accumulate(volumes.begin(), volumes.end(), 0.0));
  };
  std::vector<Drain> drains;
  for (const StimulusParameters &stimulus : parameters) {
    Source &source = sources.emplace_back(Source{stimulus.pulses, {}});
    Drain &drain = drains.emplace_back(Drain{0, Vector(tissue.pieces.count())});
    const auto inject = [&](int field, const Vector &volumes, double density) {
      for (int node = 0; node < n; ++node)
        if (volumes[node] > 0)
          source.currents.emplace_back(field * n + node, density * volumes[node]);
    };
    const bool on_membrane = stimulus.type == StimulusParameters::Type::transmembrane;
    const Vector volumes = volumes_of(stimulus.shape, on_membrane, discretization, tissue, notes);
    if (on_membrane) {
      if (total(volumes) == 0)
        throw CollectiveError(
            stimulus.shape.origin.error("", "touches only scar, which cannot be excited. Move it."));
      for (int field = 0; field < tissue.n_fields; ++field)
        inject(field, volumes, field == 0 ? stimulus.amplitude : -stimulus.amplitude);
      continue;
    }

    inject(1, volumes, -stimulus.amplitude);
    drain.total = stimulus.amplitude * total(volumes);
    add_scaled(drain.by_piece, stimulus.amplitude, tissue.pieces.sums(volumes.data()));
    if (stimulus.return_electrode.kind != "none") {
      const Vector back = volumes_of(stimulus.return_electrode, false, discretization, tissue, notes);
      const double density = drain.total / total(back);
      inject(1, back, density);
      add_scaled(drain.by_piece, -density, tissue.pieces.sums(back.data()));
    }
  }
  collectively(comm, [&] { require_balance(parameters, drains); });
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

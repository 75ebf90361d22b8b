#include <dualbeat/sources/stimuli.h>

#include <dualbeat/discretization/shape_integral.h>

namespace dualbeat {
namespace {

/// On each owned node, the volume in which a shape's current density acts. `at_nodes` is that of a node in
/// the shape, and `counts` tells which cells do.
Vector volumes_of(const Shape &shape, const Discretization &discretization, bool by_volume,
                  const Vector &at_nodes, const std::function<bool(int cell)> &counts, Notes &notes)
{
  const Mesh &mesh = discretization.mesh();
  by_volume = shape.kind != "surface" && (by_volume || !shape.is_pointwise());
  if (by_volume) {
    Vector volumes = volumes_within(discretization, shape, counts);
    if (!shape.is_pointwise() || global_norm(mesh.communicator(), volumes) > 0)
      return volumes;
  }
  Vector volumes(mesh.n_owned());
  for (const int node : shape.owned_nodes(mesh))
    volumes[node] = at_nodes[node];
  if (by_volume)
    notes.push_back(
        warning(shape.origin.about("", "holds no volume of tissue, so it acts at the nodes that it touches, "
                                       "and its charge depends on the cells' size.")));
  return volumes;
}

/// Returns the volumes of a transmembrane stimulus, which leave out scar.
Vector on_membrane(const Shape &shape, const Tissue &tissue, Notes &notes)
{
  const Vector at_nodes = generated(tissue.mesh.n_owned(), [&](int node) {
    const bool is_scar = tissue.materials.membrane_of_node(node) == Materials::no_membrane;
    return is_scar ? 0 : tissue.capacitance()[node] / tissue.parameters.capacitance_per_volume();
  });
  return volumes_of(
      shape, tissue.discretization, tissue.discretization.corrects_fronts(), at_nodes,
      [&](int cell) { return !tissue.materials.is_scar(cell); }, notes);
}

/// An electrode of a given current spreads it over the true area or volume of its shape, if there is one.
Vector in_conductor(const Shape &shape, bool has_given_current, const Conductor &conductor, Notes &notes)
{
  const Tissue &tissue = conductor.tissue;
  if (has_given_current && shape.kind == "surface")
    if (Vector areas = shape.areas(conductor.mesh); global_norm(conductor.mesh.communicator(), areas) > 0)
      return areas;
  Notes harmless; // a given current does not depend on the cells' size
  return volumes_of(
      shape, tissue.discretization.body(), has_given_current || tissue.discretization.corrects_fronts(),
      conductor.mass(), [](int) { return true; }, has_given_current ? harmless : notes);
}

/// What an extracellular electrode draws, in µA.
struct Drain {
  double total = 0;
  Vector by_piece; ///< less what its return electrode gives back
};

/// There is no solution unless, in each floating piece, the currents of electrodes that are on together
/// sum to zero.
void require_balance(const std::deque<StimulusParameters> &stimuli, const std::vector<Drain> &drains,
                     const Pieces &pieces)
{
  for (int s = 0; s < size_of(stimuli); ++s)
    for (int piece = 0; drains[s].total != 0 && piece < size_of(drains[s].by_piece); ++piece) {
      double net = 0;
      for (int other = 0; other < size_of(stimuli); ++other)
        net += stimuli[other].pulses == stimuli[s].pulses ? drains[other].by_piece[piece] : 0;
      const double negligible = 1e-10 * std::abs(drains[s].total);
      if (pieces.floats(piece) && std::abs(drains[s].by_piece[piece]) > negligible &&
          std::abs(net) > negligible)
        throw stimuli[s].shape.origin.error(
            "Type", "this extracellular electrode leaves a net current of ", net,
            " µA, which cannot flow out of insulated tissue. Add a Ground, or give it a subsection Return "
            "electrode",
            drains[s].by_piece.size() > 1 ? " in the same piece of the mesh." : ".");
    }
}

} // namespace

Stimuli::Stimuli(const std::deque<StimulusParameters> &parameters, const Tissue &tissue,
                 const Conductor *conductor, Notes &notes)
    : parameters(parameters)
{
  using Type = StimulusParameters::Type;
  MPI_Comm comm = tissue.mesh.communicator();
  const auto total = [&](const Vector &volumes) {
    return global_sum(comm, std::accumulate(volumes.begin(), volumes.end(), 0.0));
  };
  std::vector<Drain> drains;
  for (const StimulusParameters &stimulus : parameters) {
    std::vector<std::pair<int, double>> &own = at_nodes.emplace_back();
    Drain &drain = drains.emplace_back(Drain{0, Vector(tissue.discretization.body().pieces().count)});
    const auto inject = [&](const Vector &volumes, double density) {
      for (int node = 0; node < size_of(volumes); ++node)
        if (volumes[node] > 0)
          own.emplace_back(node, density * volumes[node]);
    };
    const auto draw = [&](const Vector &volumes, double density) {
      inject(volumes, -density);
      add_scaled(drain.by_piece, density, conductor->pieces().sums(volumes.data()));
    };
    if (stimulus.type == Type::transmembrane) {
      const Vector volumes = on_membrane(stimulus.shape, tissue, notes);
      if (const double now = tissue.parameters.as_of; total(volumes) == 0 && now > 0) {
        if (stimulus.size() != 0 && !std::isinf(stimulus.pulses.edge_after(now)))
          notes.push_back(warning(stimulus.shape.origin.about("", "touches only scar from t = ", to_text(now),
                                                              " ms on, and has no effect.")));
      } else if (total(volumes) == 0)
        throw CollectiveError(
            stimulus.shape.origin.error("", "touches only scar, which cannot be excited. Move it."));
      inject(volumes, stimulus.amplitude);
    } else if (stimulus.type == Type::voltage) {
      for (const int node : conductor->nodes_held_by(stimulus.shape))
        own.emplace_back(node, stimulus.size());
    } else {
      const bool is_given = stimulus.type == Type::current;
      const Vector volumes = in_conductor(stimulus.shape, is_given, *conductor, notes);
      const double volume = total(volumes),
                   density = is_given ? -stimulus.size() / volume : stimulus.amplitude;
      drain.total = density * volume;
      draw(volumes, density);
      if (stimulus.return_electrode.kind != "none") {
        const Vector back = in_conductor(stimulus.return_electrode, is_given, *conductor, notes);
        draw(back, -drain.total / total(back));
      }
    }
  }
  if (conductor == nullptr)
    return;
  collectively(comm, [&] { require_balance(parameters, drains, conductor->pieces()); });
  const auto nodes_of = [&](const GroundParameters &ground) {
    return conductor->nodes_held_by(ground.shape);
  };
  grounded_nodes = concatenated(tissue.parameters.grounds, nodes_of);
  if (tissue.parameters.held_shapes.size() == 1 && tissue.parameters.grounds.empty())
    notes.push_back(warning(tissue.parameters.held_shapes[0]->origin.about(
        "Type",
        "this voltage electrode only shifts u_e as a whole, since no Ground takes its current. Add one.")));
}

Stimuli::Stimuli(const std::deque<StimulusParameters> &parameters) : parameters(parameters)
{
  for (const StimulusParameters &stimulus : parameters)
    at_nodes.push_back({{0, stimulus.amplitude}});
}

void Stimuli::add_currents(double begin, double end, Load &load) const
{
  using Type = StimulusParameters::Type;
  for (const int node : grounded_nodes)
    load.voltages.emplace_back(node, 0);
  for (int s = 0; s < size_of(parameters); ++s) {
    const StimulusParameters &stimulus = parameters[s];
    const double strength = load.strengths.emplace_back(stimulus.pulses.fraction_on(begin, end));
    if (strength != 0 || stimulus.type == Type::voltage) {
      for (const auto &[node, value] : at_nodes[s])
        if (stimulus.type == Type::transmembrane)
          load.add_transmembrane(node, strength * value);
        else if (stimulus.type == Type::voltage)
          load.voltages.emplace_back(node, strength * value);
        else
          load.add_extracellular(node, strength * value);
    }
  }
}

} // namespace dualbeat

#include <dualbeat/measurement/wave_fate.h>

namespace dualbeat {
namespace {

/// A front is dead once it has stood for this many ms, with the nodes before it rising no faster than this,
/// in mV/ms.
constexpr double patience = 10, rising = 0.02;
/// Less excitable volume than this may stay below the threshold, as next to a scar, without a wave having
/// died.
constexpr double negligible_share = 0.005;

/// Of the excitable volume, the share of the nodes with at least `least` beats.
double share_with(const Tissue &tissue, const Vector &beats, double least)
{
  double sums[2] = {};
  for (int node = 0; node < tissue.mesh.n_owned(); ++node) {
    sums[0] += beats[node] >= least ? tissue.excitable_mass()[node] : 0;
    sums[1] += tissue.excitable_mass()[node];
  }
  reduce_in_place(tissue.mesh.communicator(), sums, 2, MPI_SUM);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

/// A front lies in the excitable cells whose corners have had different numbers of beats. `times` are those
/// of each node's last one.
std::optional<WaveFate::Death> find_death(const Tissue &tissue, Vector beats, Vector times, Vector slopes,
                                          double now)
{
  const Mesh &mesh = tissue.mesh;
  MPI_Comm comm = mesh.communicator();
  const double most = global_max(comm, beats.empty() ? 0 : *std::max_element(beats.begin(), beats.end()));
  if (share_with(tissue, beats, most) > 1 - negligible_share)
    return std::nullopt;
  for (Vector *field : {&beats, &times, &slopes}) {
    field->resize(mesh.points.size());
    mesh.nodes->update_ghosts(field->data());
  }
  WaveFate::Death last{{}, -HUGE_VAL};
  bool advancing = false;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const int *const first = mesh.cell(c).begin(), *const end = mesh.cell(c).end();
    const auto [behind, ahead] =
        std::minmax_element(first, end, [&](int a, int b) { return beats[a] < beats[b]; });
    if (beats[*behind] == beats[*ahead] || tissue.materials.is_scar(c))
      continue;
    for (const int *node = first; node != end; ++node)
      if (beats[*node] < beats[*ahead])
        advancing |= slopes[*node] > rising;
      else if (times[*node] > last.time)
        last = {mesh.points[*node], times[*node]};
  }
  broadcast(comm, last, rank_of_minimum(comm, -last.time));
  if (on_any_rank(comm, advancing) || last.time == -HUGE_VAL || last.time > now - patience)
    return std::nullopt;
  return last;
}

} // namespace

WaveFate find_wave_fate(const Tissue &tissue, const std::vector<Activation> &nodes, const Vector &slopes,
                        double time, double first_stimulus)
{
  Vector beats, first_beats, last_times, first_times;
  for (const Activation &node : nodes) {
    beats.push_back(node.activations);
    first_beats.push_back(std::min(node.activations, 1.0));
    last_times.push_back(node.last_activation_time);
    first_times.push_back(node.activation_time);
  }
  WaveFate fate;
  fate.activated_fraction = share_with(tissue, beats, 1);
  fate.never_started = fate.activated_fraction == 0 && time > first_stimulus + patience;
  // The first wave may have died while a later one is still on its way to the same place.
  fate.death = find_death(tissue, first_beats, first_times, slopes, time);
  if (!fate.death)
    fate.death = find_death(tissue, beats, last_times, slopes, time);
  return fate;
}

} // namespace dualbeat

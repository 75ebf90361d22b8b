#include <dualbeat/observers/wave_fate.h>

namespace dualbeat {
namespace {

using Death = WaveFate::Death;

/// The nodes before a dead front rise no faster than this, in mV/ms. If that is not known, it must have stood
/// for this many ms.
constexpr double rising = 0.02, patience_without_slopes = 100;

/// A front counts as standing once it has activated no node for this many ms.
constexpr double front_patience = 10;

/// The place with the highest value. Of equal ones the position decides, so that the ranks do not.
struct HighestPlace {
  double value = -HUGE_VAL;
  Vec3 position;

  bool exists() const { return value > -HUGE_VAL; }
  void include(double other, const Vec3 &place)
  {
    if (other > value || (other == value && place.x < position.x))
      *this = {other, place};
  }
  HighestPlace on_all_ranks(MPI_Comm comm) const
  {
    HighestPlace highest;
    for (const HighestPlace &own : gather_on_root(comm, std::vector{*this}))
      highest.include(own.value, own.position);
    broadcast(comm, highest);
    return highest;
  }
};

/// Finds the highest value among the owned nodes of all ranks.
HighestPlace peak_of(const Mesh &mesh, const Vector &values)
{
  HighestPlace peak;
  for (int node = 0; node < mesh.n_owned(); ++node)
    peak.include(values[node], mesh.points[node]);
  return peak.on_all_ranks(mesh.communicator());
}

/// A membrane may be off an eikonal front by this many ms, plus this share of the front's travel time.
constexpr double tolerated_offset = 2, tolerated_offset_share = 0.05;

/// `amounts` are at least 1 where a node departs from the fronts.
std::optional<WaveFate::Departure> departure_of(const Tissue &tissue, const Vector &amounts)
{
  const double fraction = tissue.share_with(amounts, 1);
  if (fraction < Tissue::negligible_share)
    return std::nullopt;
  const HighestPlace worst = peak_of(tissue.mesh, amounts);
  return {{fraction, worst.position, worst.value}};
}

/// Enters in `fate` where a node's first or last activation came before or after its front by more than is
/// tolerated, and where it had fewer beats than fronts.
void compare_with_fronts(const WaveRecord &record, const Triggers &triggers, WaveFate &fate)
{
  struct Front {
    double lead = HUGE_VAL, start = 0, travel = 0;
  };
  const Tissue &tissue = *record.maps.tissue;
  const std::size_t n = record.maps.nodes.size();
  Vector leads(n), lags(n);
  double largest_lead = 0;
  for (const auto member : {&Activation::activation_time, &Activation::last_activation_time}) {
    std::vector<Front> nearest(n);
    triggers.for_each_arrival(record.time, [&](int node, double start, double travel) {
      const double time = record.maps.nodes[node].*member, lead = start + travel - time;
      if (time >= std::max(start, record.start) && std::abs(lead) < std::abs(nearest[node].lead))
        nearest[node] = {lead, start, travel};
    });
    for (std::size_t node = 0; node < n; ++node) {
      const Front &front = nearest[node];
      if (std::isinf(front.lead) || (record.has_broken_front && front.start < record.start))
        continue;
      largest_lead = std::max(largest_lead, front.lead);
      double &offset = (front.lead > 0 ? leads : lags)[node];
      if (std::abs(front.lead) > tolerated_offset + tolerated_offset_share * front.travel)
        offset = std::max(offset, std::abs(front.lead));
    }
  }
  fate.overtaken = departure_of(tissue, leads);
  fate.late = departure_of(tissue, lags);
  fate.largest_lead = global_max(tissue.mesh.communicator(), largest_lead);

  Vector missed = record.earlier_beats;
  add_scaled(missed, -1, record.maps.map(&Activation::activations));
  // A beat from before this segment of the run may have been counted by then.
  triggers.for_each_arrival(record.time, [&](int node, double start, double travel) {
    missed[node] += start >= record.start && start + travel < record.time - front_patience ? 1 : 0;
  });
  fate.missed = departure_of(tissue, missed);
}

/// A weak front is counted late, and would otherwise seem to stand.
Vector anticipated(const ActivationMaps &maps, double Activation::*member)
{
  return transformed(maps.nodes, [&](const Activation &node) { return node.anticipated().*member; });
}

/// A node that starts above its threshold never crosses it in that beat, and yet stops no wave.
Vector beats_with_initial(const ActivationMaps &maps)
{
  Vector beats = anticipated(maps, &Activation::activations);
  std::transform(beats.begin(), beats.end(), maps.starts_excited.begin(), beats.begin(), std::plus<>());
  return beats;
}

/// Reads the waves' course from the nodes' beats. All its functions are collective.
class WaveSurvey {
public:
  WaveSurvey(const WaveRecord &record, const std::optional<Vector> &last_slopes)
      : tissue(*record.maps.tissue), mesh(tissue.mesh), comm(mesh.communicator()), history(record.pulses),
        reentry(record.reentry),
        long_ago(record.time - (last_slopes ? front_patience : patience_without_slopes)),
        beats(mesh.with_ghosts(beats_with_initial(record.maps))),
        first_times(mesh.with_ghosts(anticipated(record.maps, &Activation::activation_time))),
        last_times(mesh.with_ghosts(anticipated(record.maps, &Activation::last_activation_time))),
        apds(mesh.with_ghosts(record.maps.map(&Activation::last_apd))),
        excited(mesh.with_ghosts(anticipated(record.maps, &Activation::excited))),
        slopes(mesh.with_ghosts(last_slopes.value_or(Vector()))), most_beats(peak_of(mesh, beats).value)
  {
  }

  /// Enters a front that stands before tissue which has never been activated.
  void find_first_block(WaveFate &fate) const
  {
    if (tissue.share_with(beats, 1) > 1 - Tissue::negligible_share)
      return;
    HighestPlace front;
    bool advancing = false;
    for_each_pair([&](int behind, int ahead) {
      if (beats[ahead] == 0) {
        advancing |= slopes[ahead] > rising;
        front.include(first_times[behind], mesh.points[behind]);
      }
    });
    front = front.on_all_ranks(comm);
    if (front.value < 0 || front.value > long_ago)
      return;
    if (on_any_rank(comm, advancing))
      fate.stall = {front.position, front.value};
    else
      fate.death = Death{{front.position, front.value}, Death::Kind::blocked};
  }

  /// Finds the end of a wave after the first. There is none while any wave is under way.
  std::optional<Death> later_death() const
  {
    HighestPlace front, passed;
    bool advancing = false;
    for_each_pair([&](int behind, int ahead) {
      advancing |= is_front(behind, ahead) && slopes[ahead] > rising;
      if (beats[behind] > beats[ahead] && !is_mark_of_shock(behind, ahead))
        (is_front(behind, ahead) ? front : passed).include(last_times[behind], mesh.points[behind]);
    });
    front = front.on_all_ranks(comm);
    passed = passed.on_all_ranks(comm);
    const HighestPlace latest = peak_of(mesh, last_times);
    if (on_any_rank(comm, advancing) || latest.value > long_ago)
      return std::nullopt;
    const bool has_gap = tissue.share_with(beats, most_beats) <= 1 - Tissue::negligible_share;
    if (reentry && reentry->last_return > latest.value - front_patience) {
      // After a block in the circuit, the last turn still spreads over the tissue around it.
      HighestPlace end = last_dead_end();
      if (has_gap)
        end.include(front.value, front.position);
      if (end.value < latest.value - peak_of(mesh, apds).value)
        end = latest;
      return Death{{end.position, end.value}, Death::Kind::end_of_reentry};
    }
    if (has_gap && front.exists())
      return Death{{front.position, front.value}, Death::Kind::blocked};
    const bool was_shocked = any_of(history, std::mem_fn(&GivenPulses::is_shock));
    if (has_gap && passed.exists() && !was_shocked)
      return Death{{passed.position, passed.value}, Death::Kind::blocked_earlier};
    return std::nullopt;
  }

private:
  /// Visits each ordered pair of corners of the excitable cells, if the first has been activated.
  template <class Visit>
  void for_each_pair(const Visit &visit) const
  {
    for (int c = 0; c < mesh.n_cells(); ++c)
      if (!tissue.materials.is_scar(c))
        for (const int behind : mesh.cell(c))
          for (const int ahead : mesh.cell(c))
            if (beats[behind] > 0)
              visit(behind, ahead);
  }

  /// Whether the last wave at one node has yet to reach its neighbour. Their counts of beats do not tell, for
  /// a shock or a block sets them apart for good.
  bool is_front(int behind, int ahead) const
  {
    return beats[ahead] == 0 ||
           last_times[behind] - last_times[ahead] > std::max(front_patience, apds[ahead] / 2);
  }

  /// Whether a shock has only fired a node again, beside one that stayed excited.
  bool is_mark_of_shock(int behind, int ahead) const
  {
    const double time = last_times[behind];
    return (excited[ahead] != 0 || last_times[ahead] + apds[ahead] > time) &&
           any_of(history, [&](const GivenPulses &pulses) {
             return pulses.is_shock && time <= pulses.last_start_by(time) + pulses.length + front_patience;
           });
  }

  /// The last place where a wave ran into a scar, with no later neighbour to go on to. That may lie inside a
  /// scar that a resumed run has added.
  HighestPlace last_dead_end() const
  {
    Vector scars(mesh.points.size()), ways_on(mesh.points.size());
    for (int c = 0; c < mesh.n_cells(); ++c)
      for (const int node : mesh.cell(c)) {
        scars[node] += tissue.materials.is_scar(c) ? 1 : 0;
        for (const int other : mesh.cell(c))
          ways_on[node] += last_times[other] > last_times[node] ? 1 : 0;
      }
    mesh.nodes->add_ghosts_to_owners(scars.data());
    mesh.nodes->add_ghosts_to_owners(ways_on.data());
    HighestPlace last;
    for (int node = 0; node < mesh.n_owned(); ++node)
      if (scars[node] > 0 && ways_on[node] == 0 && beats[node] > 0)
        last.include(last_times[node], mesh.points[node]);
    return last.on_all_ranks(comm);
  }

  const Tissue &tissue;
  const Mesh &mesh;
  MPI_Comm comm;
  const PulseHistory &history;
  const std::optional<Reentry> &reentry;
  double long_ago;
  Vector beats, first_times, last_times, apds, excited, slopes;
  double most_beats;
};

} // namespace

std::optional<FrontBreak> find_front_break(const WaveRecord &record, const Triggers &triggers)
{
  const Tissue &tissue = *record.maps.tissue;
  const std::vector<Activation> &nodes = record.maps.nodes;
  const double time = record.time;
  const double latest = peak_of(tissue.mesh, record.maps.map(&Activation::last_activation_time)).value;
  double start = -HUGE_VAL;
  triggers.for_each_arrival(time, [&](int, double beat_start, double) { start = beat_start; });
  start = global_max(tissue.mesh.communicator(), start);
  // The last pulse that was given may have started a beat that the case no longer has.
  const double last_pulse = start_of_last_pulse(record.pulses);
  if (last_pulse > start && !triggers.act_between(last_pulse, last_pulse + tolerated_offset))
    start = last_pulse;
  // A beat that has activated nothing met refractory tissue, unless it was never given. It then only matters
  // while its front is under way.
  const bool begins_midway = last_pulse < start && triggers.act_between(time, time + tolerated_offset);
  if (start < 0 || (latest < start && !begins_midway))
    return std::nullopt;

  // A node that no front reaches has lost its own, unless that had come to its end.
  Vector skipped(nodes.size()), ahead(nodes.size());
  for (std::size_t node = 0; node < nodes.size(); ++node)
    ahead[node] = nodes[node].last_activation_time >= start && latest > time - front_patience ? 1 : 0;
  std::vector<bool> has_earlier_front(nodes.size());
  triggers.for_each_arrival(time, [&](int node, double beat_start, double travel) {
    const double arrival = beat_start + travel;
    if (beat_start < start) {
      has_earlier_front[node] = arrival > start - tolerated_offset;
      return;
    }
    const bool is_activated = nodes[node].last_activation_time >= start;
    skipped[node] = !is_activated && !nodes[node].has_unseen_beat() && arrival < time - tolerated_offset;
    ahead[node] = is_activated && !has_earlier_front[node] && arrival > time + tolerated_offset;
  });
  const FrontBreak found{start, tissue.share_with(skipped, 1), tissue.share_with(ahead, 1)};
  return found.skipped + found.ahead < Tissue::negligible_share ? std::nullopt : std::optional(found);
}

WaveFate find_wave_fate(const WaveRecord &record, const std::deque<StimulusParameters> &stimuli,
                        const Triggers *triggers, bool knows_all_pulses)
{
  const Tissue &tissue = *record.maps.tissue;
  const WaveSurvey survey(record, record.maps.slopes());
  WaveFate fate;
  fate.activated_fraction = tissue.share_with(record.maps.map(&Activation::activations), 1);
  // A lesion may have taken all the tissue that was activated.
  fate.never_started = fate.activated_fraction == 0 &&
                       global_max(tissue.mesh.communicator(), record.maps.most_beats) == 0 &&
                       record.time > first_stimulus_time(stimuli) + front_patience;
  // The first wave may have died while a later one is still on its way to the same place. An eikonal front
  // may take any time to cross a cell, with nothing rising ahead of it, and refractory tissue does not stop
  // it.
  if (!triggers || !triggers->act_between(record.time - front_patience, record.time))
    survey.find_first_block(fate);
  if (triggers) {
    compare_with_fronts(record, *triggers, fate);
    if (fate.death && record.has_broken_front)
      fate.death->kind = Death::Kind::on_resuming;
  } else if (!fate.death && knows_all_pulses &&
             !on_any_rank(tissue.mesh.communicator(),
                          any_of(record.maps.nodes, std::mem_fn(&Activation::has_unseen_beat)))) {
    // This compares the nodes' counts of beats, so they must be complete.
    fate.death = survey.later_death();
  }
  return fate;
}

} // namespace dualbeat

#include <dualbeat/discretization/eikonal.h>

#include <dualbeat/base/signals.h>

namespace dualbeat {
namespace {

/// In ms. A smaller gain is not passed on.
constexpr double tolerance = 1e-5;

/// A time, and when a sphere of the front's curvature would have started.
struct Front {
  double time = HUGE_VAL, origin = 0;
};

/// A reached corner, relative to the node that is updated, in coordinates of unit speed.
struct Corner {
  Vec3 place;
  Front arrival;
};

/// Through the inside of the segment or the triangle of `N` + 1 corners; infinite if the ray misses it.
template <int N>
Front through(const std::array<const Corner *, N + 1> &corners)
{
  double origin = HUGE_VAL, earliest = HUGE_VAL;
  for (const Corner *corner : corners) {
    origin = std::min(origin, corner->arrival.origin);
    earliest = std::min(earliest, corner->arrival.time);
  }
  // The feet of the node and of the source on the corners' span, in units of its edges.
  const Corner &first = *corners[0];
  const double radius = first.arrival.time - origin;
  std::array<Vec3, 2> edges{};
  std::array<double, 2> node_load{}, source_load{};
  for (int k = 0; k < N; ++k) {
    edges[k] = corners[k + 1]->place - first.place;
    const double later = corners[k + 1]->arrival.time - first.arrival.time;
    node_load[k] = -dot(edges[k], first.place);
    source_load[k] = (dot(edges[k], edges[k]) - later * (2 * radius + later)) / 2;
  }
  const double a = dot(edges[0], edges[0]), b = dot(edges[0], edges[1]),
               c = N == 2 ? dot(edges[1], edges[1]) : 1, inverse = 1 / (a * c - b * b);
  const auto solved = [&](const std::array<double, 2> &load) {
    return std::array{inverse * (c * load[0] - b * load[1]), inverse * (a * load[1] - b * load[0])};
  };
  const std::array<double, 2> node = solved(node_load), source = solved(source_load);
  const Vec3 node_foot = node[0] * edges[0] + node[1] * edges[1],
             source_foot = source[0] * edges[0] + source[1] * edges[1];
  const double squared_depth = radius * radius - dot(source_foot, source_foot);
  if (!(squared_depth > 0))
    return {};
  const double depth = std::sqrt(squared_depth), height = norm(first.place + node_foot),
               share = height / (depth + height);
  const double s = node[0] + share * (source[0] - node[0]), t = node[1] + share * (source[1] - node[1]);
  if (s < 0 || t < 0 || s + t > 1)
    return {};
  const Vec3 aside = node_foot - source_foot;
  // Never before all corners, or slivers could hand each other ever earlier times.
  return {std::max(earliest, origin + std::sqrt(dot(aside, aside) + (depth + height) * (depth + height))),
          origin};
}

template <class Timed>
void keep_earlier(Timed &best, const Timed &other)
{
  if (other.time < best.time)
    best = other;
}

/// Over a face's reached corners, the segments between them and their triangles. A quadrilateral is cut both
/// ways.
Front over_face(const std::array<Corner, 4> &corners, int n)
{
  Front best;
  for (int a = 0; a < n; ++a) {
    keep_earlier(best, {corners[a].arrival.time + norm(corners[a].place), corners[a].arrival.origin});
    for (int b = 0; b < a; ++b) {
      keep_earlier(best, through<1>({&corners[a], &corners[b]}));
      for (int c = 0; c < b; ++c)
        keep_earlier(best, through<2>({&corners[a], &corners[b], &corners[c]}));
    }
  }
  return best;
}

} // namespace

Eikonal::Eikonal(const Mesh &mesh, const std::function<Vec3(int cell)> &speeds)
    : mesh(mesh), maps(mesh.n_cells()), squared_speeds(mesh.n_cells()), first_cells(mesh.points.size() + 1)
{
  for (int c = 0; c < mesh.n_cells(); ++c)
    if (const Vec3 speed = speeds(c); speed[0] > 0) {
      const std::array<Vec3, 3> axes = mesh.mean_frame(c).axes();
      squared_speeds[c] = dot(speed, speed) / 3;
      for (int d = 0; d < 3; ++d)
        maps[c][d] = 1 / speed[d] * axes[d];
      for (const int node : mesh.cell(c))
        ++first_cells[node];
    }
  std::partial_sum(first_cells.begin(), first_cells.end(), first_cells.begin());
  cells_at.resize(first_cells.back());
  for (int c = 0; c < mesh.n_cells(); ++c)
    if (conducts(c))
      for (const int node : mesh.cell(c))
        cells_at[--first_cells[node]] = c;
}

void Eikonal::offer(int cell, const std::vector<Arrival> &nodes, const std::vector<char> &is_new,
                    std::vector<Arrival> &offers) const
{
  const CellNodes own = mesh.cell(cell);
  std::array<Vec3, most_corners> places;
  for (int a = 1; a < own.size(); ++a)
    places[a] = mapped(cell, mesh.points[own[a]] - mesh.points[own[0]]);
  for (const Face &face : mesh.shape(cell).faces) {
    double earliest = HUGE_VAL;
    bool has_news = false;
    for (const int b : face)
      if (b >= 0) {
        earliest = std::min(earliest, nodes[own[b]].time);
        has_news |= is_new[own[b]] != 0;
      }
    for (int a = 0; has_news && a < own.size(); ++a) {
      if (contains(face, a) || earliest >= nodes[own[a]].time)
        continue;
      std::array<Corner, 4> corners;
      int n = 0;
      for (const int b : face)
        if (b >= 0 && std::isfinite(nodes[own[b]].time))
          corners[n++] = {
              places[b] - places[a],
              {nodes[own[b]].time, nodes[own[b]].time - nodes[own[b]].spread / squared_speeds[cell]}};
      const Front front = over_face(corners, n);
      keep_earlier(offers[own[a]], {front.time, (front.time - front.origin) * squared_speeds[cell]});
    }
  }
}

/// Gives each node the earliest offer of all ranks.
void Eikonal::agree(std::vector<Arrival> &offers) const
{
  struct Message {
    int id;
    Arrival arrival;
  };
  const Overlap &overlap = *mesh.nodes;
  ByRank<Message> outgoing;
  for (int node = overlap.n_owned(); node < overlap.size(); ++node)
    if (std::isfinite(offers[node].time))
      outgoing[overlap.owner_of_ghost(node)].push_back({overlap.id_of(node), offers[node]});
  for (const auto &[rank, messages] : some_to_some(mesh.communicator(), outgoing))
    for (const Message &message : messages)
      keep_earlier(offers[overlap.index_of(message.id)], message.arrival);
  std::vector<double> values(offers.size());
  for (const auto member : {&Arrival::time, &Arrival::spread}) {
    std::transform(offers.begin(), offers.end(), values.begin(), std::mem_fn(member));
    overlap.update_ghosts(values.data());
    for (int node = overlap.n_owned(); node < overlap.size(); ++node)
      offers[node].*member = values[node];
  }
}

std::vector<double> Eikonal::solve(std::vector<Arrival> nodes) const
{
  std::vector<Arrival> offers = std::exchange(nodes, std::vector<Arrival>(mesh.points.size()));
  std::vector<char> is_new(nodes.size()), is_listed(mesh.n_cells());
  std::vector<int> active;
  do {
    collectively(mesh.communicator(), [] { stop_if_asked("the set-up"); });
    agree(offers);
    active.clear();
    for (int node = 0; node < size_of(nodes); ++node) {
      const Arrival offered = std::exchange(offers[node], {});
      is_new[node] = offered.time < nodes[node].time - tolerance ? 1 : 0;
      if (is_new[node] == 0)
        continue;
      nodes[node] = offered;
      for (int k = first_cells[node]; k < first_cells[node + 1]; ++k)
        if (std::exchange(is_listed[cells_at[k]], 1) == 0)
          active.push_back(cells_at[k]);
    }
    for (const int cell : active) {
      offer(cell, nodes, is_new, offers);
      is_listed[cell] = 0;
    }
  } while (on_any_rank(mesh.communicator(), !active.empty()));
  std::vector<double> times(mesh.n_owned());
  std::transform(nodes.begin(), nodes.begin() + mesh.n_owned(), times.begin(), std::mem_fn(&Arrival::time));
  return times;
}

} // namespace dualbeat

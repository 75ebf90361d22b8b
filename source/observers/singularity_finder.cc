#include <dualbeat/observers/singularity_finder.h>

#include <dualbeat/geometry/orientation.h>

namespace dualbeat {
namespace {

/// Products of floats are exact as doubles, so two cells agree on their edge whatever the rounding.
struct PhasePoint {
  float now, earlier;
  Vec3 position;
};

double phase_area(const PhasePoint &p, const PhasePoint &q)
{
  return double(p.now) * q.earlier - double(q.now) * p.earlier;
}

/// Counts how often the way from p to q crosses the positive axis of `now`, in the sense of a wave that turns
/// that way.
int crossings(const PhasePoint &p, const PhasePoint &q)
{
  if ((p.earlier > 0) == (q.earlier > 0))
    return 0;
  return p.earlier > 0 ? (phase_area(q, p) > 0 ? 1 : 0) : (phase_area(p, q) > 0 ? -1 : 0);
}

/// Where a singularity passes through a face.
struct Piercing {
  int charge = 0;
  Vec3 position;
  Face key{}; ///< the face's sorted global nodes
};

Piercing pierce(const Mesh &mesh, const Face &face, const std::vector<double> &now,
                const std::vector<double> &earlier)
{
  const int n = corners_of(face);
  const auto corner = [&](int a) -> PhasePoint {
    return {float(now[face[a % n]]), float(earlier[face[a % n]]), mesh.points[face[a % n]]};
  };
  Piercing found;
  for (int a = 0; a < n; ++a)
    found.charge += crossings(corner(a), corner(a + 1));
  if (found.charge == 0)
    return found;

  PhasePoint middle{};
  for (int a = 0; a < n; ++a) {
    const PhasePoint p = corner(a);
    middle = {middle.now + p.now / float(n), middle.earlier + p.earlier / float(n),
              middle.position + 1.0 / n * p.position};
    found.key[a] = 1 + mesh.nodes->id_of(face[a]);
  }
  std::sort(found.key.begin(), found.key.end());
  found.position = middle.position;
  for (int a = 0; a < n; ++a) {
    const PhasePoint p = corner(a), q = corner(a + 1);
    const Vec3 weights(phase_area(p, q), phase_area(q, middle), phase_area(middle, p));
    if (const double sum = weights[0] + weights[1] + weights[2];
        sum != 0 && crossings(middle, p) + crossings(p, q) + crossings(q, middle) == found.charge)
      found.position =
          1 / sum * (weights[0] * middle.position + weights[1] * p.position + weights[2] * q.position);
  }
  return found;
}

/// A filament's way through one cell.
struct Passage {
  Piercing in, out;
  bool shares_cell = false; ///< with the passage before it
};

/// If two filaments pass through a cell, each takes the nearest way out.
void add_passages(const std::vector<Piercing> &faces, std::vector<Passage> &passages)
{
  std::vector<Piercing> exits = filtered(faces, [](const Piercing &face) { return face.charge > 0; });
  const std::size_t first = passages.size();
  for (const Piercing &in : faces)
    if (in.charge < 0 && !exits.empty()) {
      const auto nearest = std::min_element(exits.begin(), exits.end(), [&](const auto &a, const auto &b) {
        return norm(a.position - in.position) < norm(b.position - in.position);
      });
      passages.push_back({in, *nearest, passages.size() > first});
      exits.erase(nearest);
    }
}

using PassagesByEntry = std::map<Face, Passage *>;

/// A filament that grazes a cell twice seems to shed a tiny ring, if the nearest ways out are the wrong ones.
void splice_tiny_rings(std::vector<Passage> &passages, const PassagesByEntry &by_entry)
{
  const auto is_tiny_ring = [&](const Passage &start, const Passage &other) {
    constexpr int most_cells = 6;
    auto next = by_entry.find(start.out.key);
    for (int k = 0; k < most_cells && next != by_entry.end() && next->second != &other; ++k) {
      if (next->second == &start)
        return true;
      next = by_entry.find(next->second->out.key);
    }
    return false;
  };
  for (std::size_t k = 1; k < passages.size(); ++k)
    if (passages[k].shares_cell &&
        (is_tiny_ring(passages[k], passages[k - 1]) || is_tiny_ring(passages[k - 1], passages[k])))
      std::swap(passages[k].out, passages[k - 1].out);
}

/// Follows first the filaments that start at a boundary, and then the rings, which are all that is left.
std::vector<Singularity> join_passages(std::vector<Passage> passages)
{
  PassagesByEntry left;
  for (Passage &passage : passages)
    left[passage.in.key] = &passage;
  splice_tiny_rings(passages, left);
  const std::vector<Face> exits = distinct(transformed(passages, [](const Passage &p) { return p.out.key; }));
  std::vector<Singularity> filaments;
  const auto follow = [&](const Face &start) {
    Singularity &filament = filaments.emplace_back(Singularity{{left.at(start)->in.position}});
    Face face = start;
    while (const auto next = left.extract(face)) {
      filament.points.push_back(next.mapped()->out.position);
      face = next.mapped()->out.key;
    }
    if (face == start) // The two cells at that face may round its point differently.
      filament.points.back() = filament.points.front();
    else
      filament.charge = leading_sign(filament.points.back() - filament.points.front());
  };
  for (const Face &face : transformed(left, [](const auto &item) { return item.first; }))
    if (!std::binary_search(exits.begin(), exits.end(), face))
      follow(face);
  while (!left.empty())
    follow(Face(left.begin()->first));
  return filaments;
}

} // namespace

SingularityFinder::SingularityFinder(const Mesh &mesh) : mesh(mesh), is_turned(find_turned_cells(mesh)) {}

std::vector<Singularity> SingularityFinder::find(const std::vector<double> &now,
                                                 const std::vector<double> &earlier,
                                                 const std::function<bool(int cell)> &counts) const
{
  // Only a cell that has both signs of both fields can hold a singularity.
  constexpr unsigned all_signs = 15;
  std::vector<std::uint8_t> signs(now.size());
  for (std::size_t node = 0; node < signs.size(); ++node)
    signs[node] = (float(now[node]) > 0 ? 1 : 2) + (float(earlier[node]) > 0 ? 4 : 8);
  std::vector<Piercing> tips;
  std::vector<Passage> passages;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    unsigned seen = 0;
    for (const int node : mesh.cell(c))
      seen |= signs[node];
    if (seen != all_signs || !counts(c))
      continue;
    if (mesh.shape(c).dimension == 3) {
      const auto through = [&](const Face &corners) {
        return pierce(mesh, mesh.nodes_of(c, corners), now, earlier);
      };
      add_passages(transformed(mesh.shape(c).faces, through), passages);
    } else if (mesh.shape(c).dimension == 2) {
      if (const Piercing tip = pierce(mesh, outline_of(mesh, c), now, earlier); tip.charge != 0)
        tips.emplace_back(tip).charge *= is_turned[c] ? -1 : 1;
    }
  }

  tips = gather_on_root(mesh.communicator(), tips);
  std::sort(tips.begin(), tips.end(), [](const auto &a, const auto &b) { return a.key < b.key; });
  std::vector<Singularity> all = join_passages(gather_on_root(mesh.communicator(), passages));
  for (const Piercing &tip : tips)
    all.push_back({{tip.position}, tip.charge});
  return all;
}

} // namespace dualbeat

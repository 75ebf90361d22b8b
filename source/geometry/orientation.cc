#include <dualbeat/geometry/orientation.h>

#include <dualbeat/geometry/boundary.h>

namespace dualbeat {
namespace {

/// Item k of a DisjointSets has the sides 2 k and 2 k + 1. This is a side whose outline runs along an edge
/// from its lower node to its higher.
struct EdgeSide {
  std::array<int, 2> edge;
  int side;
};

/// Two cells agree if they run along their edge in opposite ways.
void join_across_edges(std::vector<EdgeSide> sides, DisjointSets &sets)
{
  std::sort(sides.begin(), sides.end(), [](const auto &a, const auto &b) { return a.edge < b.edge; });
  for (std::size_t first = 0, end = 0; first < sides.size(); first = end) {
    while (end < sides.size() && sides[end].edge == sides[first].edge)
      ++end;
    for (int turn = 0; turn < 2 && end == first + 2; ++turn)
      sets.join(sides[first].side ^ turn, sides[first + 1].side ^ turn ^ 1);
  }
}

/// The integrals of 1, x, n and x · n over a side of a piece.
struct Moments {
  double area = 0, flux = 0;
  Vec3 position, normal;

  void add(const Moments &other, bool is_turned)
  {
    const double sign = is_turned ? -1 : 1;
    *this = {area + other.area, flux + sign * other.flux, position + other.position,
             normal + sign * other.normal};
  }
  bool faces_outward() const
  {
    // This is three times the volume around the centroid, and a sphere has 0.28 of the power of its area.
    const double bulge = flux - dot(position, normal) / area;
    return std::abs(bulge) > 0.02 * std::pow(area, 1.5) ? bulge > 0 : leading_sign(normal) > 0;
  }
};

/// Returns for each rank's pieces in turn whether their side 1 is the outward one.
std::vector<char> choose_sides(const std::vector<Moments> &pieces, const std::vector<EdgeSide> &seams)
{
  DisjointSets sides(2 * size_of(pieces));
  join_across_edges(seams, sides);
  std::vector<Moments> wholes(pieces.size());
  for (int k = 0; k < size_of(pieces); ++k)
    wholes[sides.find(2 * k) / 2].add(pieces[k], sides.find(2 * k) % 2 == 1);
  return generated(size_of(pieces), [&](int k) -> char {
    return wholes[sides.find(2 * k) / 2].faces_outward() == (sides.find(2 * k) % 2 == 1) ? 1 : 0;
  });
}

} // namespace

int leading_sign(const Vec3 &direction)
{
  const auto is_shorter = [](double a, double b) { return std::abs(a) < std::abs(b); };
  return *std::max_element(direction.x.begin(), direction.x.end(), is_shorter) < 0 ? -1 : 1;
}

Face outline_of(const MeshData &mesh, int cell)
{
  const std::vector<int> &order = mesh.shape(cell).vtk_order;
  return mesh.nodes_of(cell, {order[0], order[1], order[2], order.size() > 3 ? order[3] : -1});
}

/// Each rank orients its own pieces, and rank 0 fits those together at the edges that ranks may share.
std::vector<bool> find_turned_cells(const Mesh &mesh)
{
  MPI_Comm comm = mesh.communicator();
  const std::vector<int> cells =
      indices_where(mesh.n_cells(), [&](int c) { return mesh.shape(c).dimension == 2; });
  std::vector<double> sharers(mesh.points.size(), 1);
  mesh.nodes->sum(sharers.data());
  std::vector<EdgeSide> inner, seams;
  for (int k = 0; k < size_of(cells); ++k) {
    const Face outline = outline_of(mesh, cells[k]);
    for (int a = 0, n = corners_of(outline); a < n; ++a) {
      const int from = outline[a], to = outline[(a + 1) % n], i = mesh.nodes->id_of(from),
                j = mesh.nodes->id_of(to);
      (sharers[from] > 1 && sharers[to] > 1 ? seams : inner)
          .push_back({{std::min(i, j), std::max(i, j)}, 2 * k + (i < j ? 0 : 1)});
    }
  }
  DisjointSets sides(2 * size_of(cells));
  join_across_edges(std::move(inner), sides);

  const std::vector<int> leaders =
      indices_where(size_of(cells), [&](int k) { return sides.find(2 * k) / 2 == k; });
  const int first_piece = sum_over_lower_ranks(comm, size_of(leaders));
  const auto side_of_piece = [&](int side) {
    return 2 * position_in(leaders, sides.find(side) / 2) + sides.find(side) % 2;
  };
  std::vector<Moments> pieces(leaders.size());
  for (int k = 0; k < size_of(cells); ++k) {
    const Vec3 normal = area_vector(mesh, outline_of(mesh, cells[k])), centre = mesh.centre(cells[k]);
    pieces[side_of_piece(2 * k) / 2].add({norm(normal), dot(centre, normal), norm(normal) * centre, normal},
                                         side_of_piece(2 * k) % 2 == 1);
  }
  for (EdgeSide &seam : seams)
    seam.side = 2 * first_piece + side_of_piece(seam.side);
  pieces = gather_on_root(comm, pieces);
  std::vector<char> choices = choose_sides(pieces, gather_on_root(comm, seams));
  broadcast(comm, choices);

  std::vector<bool> is_turned(mesh.n_cells());
  for (int k = 0; k < size_of(cells); ++k)
    is_turned[cells[k]] = choices[first_piece + side_of_piece(2 * k) / 2] != side_of_piece(2 * k) % 2;
  return is_turned;
}

} // namespace dualbeat

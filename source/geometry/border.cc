#include <dualbeat/geometry/border.h>

#define BOOST_ALLOW_DEPRECATED_HEADERS // Boost 1.74's geometry includes some itself.
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/adapted/std_array.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

BOOST_GEOMETRY_REGISTER_STD_ARRAY_CS(cs::cartesian)

namespace dualbeat {

std::vector<int> cells_around(const Mesh &mesh, const std::vector<int> &inner, double width)
{
  namespace index = boost::geometry::index;
  using Point = std::array<double, 3>;
  const std::vector<int> places = inverse_indices(inner, mesh.n_cells());
  std::vector<double> inside(mesh.points.size()), outside(inside);
  for (int c = 0; c < mesh.n_cells(); ++c)
    for (const int node : mesh.cell(c))
      (places[c] >= 0 ? inside : outside)[node] = 1;
  inside = mesh.summed_on_owners(std::move(inside));
  outside = mesh.summed_on_owners(std::move(outside));
  std::vector<Point> rim;
  for (int node = 0; node < mesh.n_owned(); ++node)
    if (inside[node] > 0 && outside[node] > 0)
      rim.push_back(mesh.points[node].x);
  const index::rtree<Point, index::linear<16>> tree(
      distinct_on_all_ranks(mesh.communicator(), std::move(rim)));

  return indices_where(mesh.n_cells(), [&](int c) {
    Vec3 nearest;
    const Vec3 centre = mesh.centre(c);
    return places[c] < 0 && tree.query(index::nearest(centre.x, 1), &nearest.x) > 0 &&
           norm(nearest - centre) <= width;
  });
}

} // namespace dualbeat

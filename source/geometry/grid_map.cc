#include <dualbeat/geometry/grid_map.h>

namespace dualbeat {
namespace {

/// In radians.
double angle(const std::array<double, 2> &range, double t)
{
  return degree * (range[0] + t * (range[1] - range[0]));
}

} // namespace

Vec3 GridMap::position(const Vec3 &s) const
{
  if (!is_curved())
    return {s[0] * geometry.slab_size[0], s[1] * geometry.slab_size[1], s[2] * geometry.slab_size[2]};
  const double phi = angle(geometry.longitudes, s[0]), theta = angle(geometry.latitudes, s[1]);
  const auto [a, b, c] = semi_axes(s[2]).x;
  return {a * std::cos(theta) * std::cos(phi), b * std::cos(theta) * std::sin(phi), c * std::sin(theta)};
}

Vec3 GridMap::coordinates(const Vec3 &point) const
{
  const auto divided = [](const Vec3 &x, const Vec3 &by) {
    return Vec3(x[0] / by[0], x[1] / by[1], x[2] / by[2]);
  };
  if (!is_curved())
    return divided(point, geometry.slab_size);

  // Newton's method for 1 / |x / axes(depth)| = 1, which is concave in the depth and on spheres linear.
  double depth = 0;
  for (int iteration = 0; iteration < 100; ++iteration) {
    const Vec3 axes = semi_axes(depth), y = divided(point, axes),
               growth = divided(semi_axes(1) - semi_axes(0), axes);
    const double step = (norm(y) - 1) * dot(y, y) / dot({y[0] * y[0], y[1] * y[1], y[2] * y[2]}, growth);
    depth += step;
    if (std::abs(norm(y) - 1) < 1e-9) // what remains is its square
      break;
  }
  const Vec3 y = divided(point, semi_axes(depth));
  const double theta = std::atan2(y[2], std::sqrt(y[0] * y[0] + y[1] * y[1]));
  const double from_middle = std::remainder(std::atan2(y[1], y[0]) - angle(geometry.longitudes, 0.5), 2 * pi);
  return {0.5 + from_middle / (degree * longitude_span()),
          (theta / degree - geometry.latitudes[0]) / (geometry.latitudes[1] - geometry.latitudes[0]), depth};
}

Frame GridMap::frame(const Vec3 &s) const
{
  if (dimension() < 3) {
    const Vec3 fibre = normalized(geometry.fibres.direction);
    return {fibre, perpendicular(fibre, cross({0, 0, 1}, fibre))};
  }
  if (!is_curved())
    return geometry.fibres.frame({1, 0, 0}, {0, 1, 0}, s[2]);
  const double phi = angle(geometry.longitudes, s[0]), theta = angle(geometry.latitudes, s[1]);
  const auto [a, b, c] = semi_axes(s[2]).x;
  const Vec3 around = normalized({-a * std::sin(phi), b * std::cos(phi), 0});
  const Vec3 upward = perpendicular(around, {-a * std::sin(theta) * std::cos(phi),
                                             -b * std::sin(theta) * std::sin(phi), c * std::cos(theta)});
  return geometry.fibres.frame(around, upward, s[2]);
}

Vec3 GridMap::coordinates_of(const GridIndex &node) const
{
  return {double(node[0]) / cells()[0], double(node[1]) / cells()[1], double(node[2]) / cells()[2]};
}

int GridMap::number_of(const GridIndex &node) const
{
  return node[0] % nodes_around() + nodes_around() * (node[1] + (cells()[1] + 1) * node[2]);
}

GridIndex GridMap::index_of(int number) const
{
  const int row = number / nodes_around();
  return {number % nodes_around(), row % (cells()[1] + 1), row / (cells()[1] + 1)};
}

bool GridMap::is_on_boundary(const GridIndex &cell, int face) const
{
  const int d = face / 2;
  return cell[d] == (face % 2 == 0 ? 0 : cells()[d] - 1) && (d > 0 || !is_closed());
}

} // namespace dualbeat

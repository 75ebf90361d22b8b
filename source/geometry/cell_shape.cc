#include <dualbeat/geometry/cell_shape.h>

namespace dualbeat {
namespace {

double factor(int corner, int d, const Vec3 &xi)
{
  return (corner >> d & 1) != 0 ? xi[d] : 1 - xi[d];
}

Vec3 reference_gradient(int corners, int a, const Vec3 &xi)
{
  Vec3 gradient;
  for (int d = 0; d < 3; ++d)
    if (corners == 4)
      gradient[d] = a == 0 ? -1 : a == d + 1 ? 1 : 0;
    else
      gradient[d] = ((a >> d & 1) != 0 ? 1 : -1) * factor(a, (d + 1) % 3, xi) * factor(a, (d + 2) % 3, xi);
  return gradient;
}

} // namespace

std::array<double, 8> shape_values(int corners, const Vec3 &xi)
{
  if (corners == 4)
    return {1 - xi[0] - xi[1] - xi[2], xi[0], xi[1], xi[2]};
  std::array<double, 8> values{};
  for (int a = 0; a < 8; ++a)
    values[a] = factor(a, 0, xi) * factor(a, 1, xi) * factor(a, 2, xi);
  return values;
}

ShapeAt::ShapeAt(const MeshData &mesh, int cell, const Vec3 &xi)
    : values(shape_values(mesh.nodes_per_cell, xi))
{
  const int corners = mesh.nodes_per_cell;
  std::array<Vec3, 3> tangents, normals;
  for (int a = 0; a < corners; ++a) {
    const Vec3 &point = mesh.points[mesh.cell(cell)[a]];
    gradients[a] = reference_gradient(corners, a, xi);
    position += values[a] * point;
    for (int d = 0; d < 3; ++d)
      tangents[d] += gradients[a][d] * point;
  }
  const double volume = dot(tangents[0], cross(tangents[1], tangents[2]));
  for (int d = 0; d < 3; ++d)
    normals[d] = (1 / volume) * cross(tangents[(d + 1) % 3], tangents[(d + 2) % 3]);
  for (int a = 0; a < corners; ++a)
    gradients[a] = gradients[a][0] * normals[0] + gradients[a][1] * normals[1] + gradients[a][2] * normals[2];
  determinant = std::abs(volume);
}

Vec3 gauss_point(int q)
{
  const auto at = [q](int d) { return 0.5 + ((q >> d & 1) - 0.5) / std::sqrt(3.0); };
  return {at(0), at(1), at(2)};
}

HexahedronIntegrals::HexahedronIntegrals(const MeshData &mesh, int cell)
{
  for (int q = 0; q < 8; ++q) {
    const ShapeAt shape(mesh, cell, gauss_point(q));
    const double weight = shape.determinant / 8;
    volume += weight;
    for (int a = 0; a < 8; ++a) {
      values[a] += weight * shape.values[a];
      gradients[a] += weight * shape.gradients[a];
    }
  }
}

double nodal_volume_error(const MeshData &mesh)
{
  double largest = 0;
  for (int c = 0; c < mesh.n_cells() && mesh.nodes_per_cell == 8; ++c) {
    double nodal = 0;
    for (int q = 0; q < 8; ++q)
      nodal += CornerGeometry(mesh, c, q).weight;
    largest = std::max(largest, std::abs(nodal / HexahedronIntegrals(mesh, c).volume - 1));
  }
  return largest;
}

} // namespace dualbeat

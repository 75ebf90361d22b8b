#include <dualbeat/discretization/corrected_stiffness.h>

#include <dualbeat/discretization/stencil.h>

namespace dualbeat {
namespace {

constexpr double same_shape = 1e-10;

/// Fibres and sheets have no sign.
Frame mean_frame(const Mesh &mesh, int cell)
{
  const Frame first = mesh.frame(cell, 0);
  Vec3 fibre, sheet;
  for (int a = 0; a < mesh.nodes_per_cell; ++a) {
    const Frame frame = mesh.frame(cell, a);
    fibre += std::copysign(1, dot(frame.fibre, first.fibre)) * frame.fibre;
    sheet += std::copysign(1, dot(frame.sheet, first.sheet)) * frame.sheet;
  }
  return {normalized(fibre), perpendicular(normalized(fibre), sheet)};
}

Vec3 from_centre(int corner)
{
  return Stencil::of(8).corner(corner) - Vec3(0.5, 0.5, 0.5);
}

Stencil::Edges mean_edges(const Mesh &mesh, int cell)
{
  const auto point = [&](int a) { return mesh.points[mesh.cell(cell)[a]] - mesh.points[mesh.cell(cell)[0]]; };
  if (mesh.nodes_per_cell == 4)
    return {point(1), point(2), point(3)};
  Stencil::Edges edges;
  for (int a = 0; a < 8; ++a)
    for (int d = 0; d < 3; ++d)
      edges[d] += from_centre(a)[d] / 2 * point(a);
  return edges;
}

bool are_alike(const AffineCell &a, const AffineCell &b)
{
  return a.is_thin == b.is_thin &&
         std::equal(a.edges.begin(), a.edges.end(), b.edges.begin(),
                    [](const Vec3 &e, const Vec3 &f) { return norm(e - f) < same_shape * norm(e); });
}

/// Takes a hexahedron's nodal values to those of its parallelepiped. The mean gradient stays, and so does
/// what is left of the values without their linear part.
Square<8> to_parallelepiped(const Mesh &mesh, int cell, const Stencil::Edges &edges,
                            const std::array<Vec3, 8> &mean_gradients)
{
  const Vec3 centre = mesh.centre(cell);
  Square<8> map{};
  for (int a = 0; a < 8; ++a) {
    const Vec3 step = from_centre(a), ideal = step[0] * edges[0] + step[1] * edges[1] + step[2] * edges[2];
    const Vec3 offset = mesh.points[mesh.cell(cell)[a]] - centre - ideal;
    for (int b = 0; b < 8; ++b)
      map[a][b] = (a == b ? 1 : 0) - dot(step, from_centre(b)) / 2 + dot(ideal - offset, mean_gradients[b]);
  }
  return map;
}

/// Aᵀ B
Square<8> transposed_times(const Square<8> &a, const Square<8> &b)
{
  Square<8> product{};
  for (int k = 0; k < 8; ++k)
    for (int i = 0; i < 8; ++i)
      for (int j = 0; j < 8; ++j)
        product[i][j] += a[k][i] * b[k][j];
  return product;
}

} // namespace

FrontFit CorrectedStiffness::fit(int cell, const FrontModel &model, const std::array<bool, 3> &is_thin,
                                 const std::array<Vec3, 8> &mean_gradients)
{
  const Stencil::Edges edges = mean_edges(mesh, cell);
  const std::array<Vec3, 3> axes = mean_frame(mesh, cell).axes();
  AffineCell affine{mesh.nodes_per_cell, {}, is_thin};
  for (int d = 0; d < 3; ++d)
    affine.edges[d] = {dot(edges[d], axes[0]), dot(edges[d], axes[1]), dot(edges[d], axes[2])};
  if (&model != last_model || !are_alike(affine, last_cell)) {
    last_model = &model;
    last_cell = affine;
    last_fit = fit_front(model, affine);
  }
  if (mesh.nodes_per_cell == 4)
    return last_fit;
  const Square<8> map = to_parallelepiped(mesh, cell, edges, mean_gradients);
  return {transposed_times(map, transposed_times(last_fit.matrix, map)), last_fit.quality};
}

} // namespace dualbeat

#include <dualbeat/measurement/pseudo_ecg.h>

#include <dualbeat/geometry/cell_shape.h>

namespace dualbeat {
namespace {

/// A part of a cell is halved until each of its sides is at most this share of its distance from the
/// electrode.
constexpr double widest_angle = 0.2;
constexpr int most_halvings = 14;

/// Integrates over one cell by Gauss points in boxes of the unit cube, which is collapsed for a tetrahedron.
class CellIntegral {
public:
  CellIntegral(const Tissue &tissue, int cell, const Vec3 &electrode)
      : mesh(tissue.mesh), cell(cell), corners(mesh.nodes_per_cell), electrode(electrode)
  {
    double diameter = 0;
    const Vec3 &sigma = tissue.material_of(cell).intracellular;
    for (int a = 0; a < corners; ++a) {
      const std::array<Vec3, 3> axes = mesh.frame(cell, a).axes();
      for (int row = 0; row < 3; ++row)
        for (int k = 0; k < 3; ++k)
          tensors[a][row] += sigma[k] * axes[k][row] * axes[k];
      for (int b = 0; b < a; ++b)
        diameter =
            std::max(diameter, norm(mesh.points[mesh.cell(cell)[a]] - mesh.points[mesh.cell(cell)[b]]));
    }
    add_box({}, {1, 1, 1}, diameter > widest_angle * norm(mesh.centre(cell) - electrode) ? most_halvings : 0);
  }

  /// ∫ D_i ∇φ · (x - p) / |x - p|³ for each corner's φ.
  std::array<double, 8> sums{};

private:
  /// The reference point for a point of the unit cube, and the ratio of volumes.
  std::pair<Vec3, double> reference(const Vec3 &s) const
  {
    if (corners == 8)
      return {s, 1};
    const double rest = (1 - s[0]) * (1 - s[1]);
    return {{s[0], (1 - s[0]) * s[1], rest * s[2]}, (1 - s[0]) * rest};
  }

  Vec3 position(const Vec3 &s) const { return ShapeAt(mesh, cell, reference(s).first).position; }

  /// Only long sides are halved, or the boxes at a tetrahedron's collapsed corner would multiply without end.
  void add_box(const Vec3 &low, const Vec3 &sides, int halvings_left)
  {
    const auto at = [&](const Vec3 &t) {
      return low + Vec3(t[0] * sides[0], t[1] * sides[1], t[2] * sides[2]);
    };
    const Vec3 middle(0.5, 0.5, 0.5);
    Vec3 halves = sides;
    int halved = 0;
    for (int d = 0; d < 3 && halvings_left > 0; ++d) {
      Vec3 offset;
      offset[d] = 0.5;
      if (norm(position(at(middle + offset)) - position(at(middle - offset))) >
          widest_angle * norm(position(at(middle)) - electrode)) {
        halved |= 1 << d;
        halves[d] /= 2;
      }
    }
    for (int q = 0; q < 8; ++q)
      if (halved == 0)
        add_point(at(gauss_point(q)), sides[0] * sides[1] * sides[2] / 8);
      else if ((q & ~halved) == 0)
        add_box(at(0.5 * Vec3(q & 1, q >> 1 & 1, q >> 2)), halves, halvings_left - 1);
  }

  void add_point(const Vec3 &s, double weight)
  {
    const auto [xi, collapse] = reference(s);
    const ShapeAt shape(mesh, cell, xi);
    const Vec3 away = shape.position - electrode;
    const Vec3 field = (weight * collapse * shape.determinant / (dot(away, away) * norm(away))) * away;
    Vec3 flux;
    for (int a = 0; a < corners; ++a)
      flux +=
          shape.values[a] * (field[0] * tensors[a][0] + field[1] * tensors[a][1] + field[2] * tensors[a][2]);
    for (int a = 0; a < corners; ++a)
      sums[a] += dot(flux, shape.gradients[a]);
  }

  const Mesh &mesh;
  int cell, corners;
  Vec3 electrode;
  std::array<std::array<Vec3, 3>, 8> tensors; ///< D_i at the corners; unlike fibres, it can be interpolated
};

} // namespace

Vector pseudo_ecg_weights(const Tissue &tissue, const Vec3 &electrode, double bath_conductivity)
{
  const Mesh &mesh = tissue.mesh;
  Vector weights(mesh.points.size());
  for (int c = 0; c < mesh.n_cells(); ++c) {
    const CellIntegral integral(tissue, c, electrode);
    for (int a = 0; a < mesh.nodes_per_cell; ++a)
      weights[mesh.cell(c)[a]] += integral.sums[a] / (4 * pi * bath_conductivity);
  }
  mesh.nodes->add_ghosts_to_owners(weights.data());
  weights.resize(mesh.n_owned());
  return weights;
}

} // namespace dualbeat

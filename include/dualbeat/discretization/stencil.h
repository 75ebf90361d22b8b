#pragma once

#include <dualbeat/algebra/small_cholesky.h>
#include <dualbeat/base/containers.h>
#include <dualbeat/base/vec3.h>

namespace dualbeat {

/// The links between the corners of a tetrahedron or a parallelepiped. Parallel ones count as one, so there
/// are 6 or 13. Rates w_j on the links e_j make the diffusivity Σ_j w_j e_j e_jᵀ.
class Stencil {
public:
  static constexpr int most_links = 13;
  using Rates = std::array<double, most_links>;
  /// Those that leave the first corner.
  using Edges = std::array<Vec3, 3>;

  static const Stencil &of(int corners);

  int size() const { return size_of(steps); }
  /// In units of the edges.
  const Vec3 &corner(int a) const { return corners[a]; }
  std::array<Vec3, most_links> links(const Edges &edges) const;
  /// Those of the finite elements under the nodal rule, for a diagonal diffusivity.
  Rates nodal_rates(const Edges &edges, const Vec3 &diffusivity) const;
  /// The stiffness matrix over the cell's volume. Parallel links share their rate equally.
  Square<8> matrix(const Rates &rates) const;
  bool is_semidefinite(const Rates &rates) const;

private:
  explicit Stencil(int n_corners);

  struct Pair {
    int a, b, link;
  };
  std::vector<Vec3> corners, steps;
  std::vector<int> multiplicities;
  std::vector<Pair> pairs;
};

/// The gradients of the coordinates along three edges.
Stencil::Edges dual_basis(const Stencil::Edges &edges);

} // namespace dualbeat

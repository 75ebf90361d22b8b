#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/geometry/mesh.h>
#include <dualbeat/input/parameter_section.h>

namespace dualbeat {

/// Thins a region out into random patches, as for fibrosis.
///
/// They lie where a Gaussian random field is below the quantile of the density. Its correlation is
/// exp(-(s / L)² - (r / l)²) over s along the direction and r across it, where l is the correlation length
/// and L is that times the elongation. The field is a function of the position, so neither the ranks nor the
/// mesh change it.
struct Patches {
  double density = 1, correlation_length = 0.05, elongation = 1;
  std::optional<Vec3> direction;
  int seed = 1;

  void declare(Section &section);
  /// `origin` is the region's.
  void check(const Origin &origin) const;
  /// Returns those of `cells` whose centres lie in a patch. It notes their share, and warns if the cells are
  /// too large for the patches. Collective.
  std::vector<int> among(std::vector<int> cells, const Mesh &mesh, const Origin &origin, Notes &notes) const;
};

} // namespace dualbeat

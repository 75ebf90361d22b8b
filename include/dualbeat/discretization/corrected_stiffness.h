#pragma once

#include <dualbeat/discretization/front_fit.h>
#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

/// Fits the front correction to a mesh's cells, one after another.
class CorrectedStiffness {
public:
  explicit CorrectedStiffness(const Mesh &mesh) : mesh(mesh) {}

  /// The fit for the cell's mean fibres and the nearest affine cell. `mean_gradients` are those of the shape
  /// functions: linear functions keep them also on a distorted cell, so the patch test holds.
  FrontFit fit(int cell, const FrontModel &model, const std::array<Vec3, most_corners> &mean_gradients);

private:
  const Mesh &mesh;
  /// On a slab or an ellipsoid, most cells are like the one before.
  FrontModel last_model;
  AffineCell last_cell;
  FrontFit last_fit;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/algebra/small_cholesky.h>
#include <dualbeat/discretization/front_response.h>
#include <dualbeat/geometry/cell_kind.h>

#include <memory>

// The heart of the front correction: couplings between a cell's corners with which plane waves have their
// true speed in all directions.
//
// Let the mesh be a lattice of copies of the cell, in which each node is coupled with the rate w_j to its two
// neighbours at ±e_j. A plane wave along the unit vector n, at its true speed, reaches them earlier or later
// by
//
//     ρ_j = |n · e_j| / sqrt(1 ms × n · D n).
//
// The front's shape changes little with the couplings, so to first order their effects add up, and the wave
// has that speed if
//
//     Σ_j w_j φ(ρ_j) = 1,
//
// with the FrontResponse φ. That is exact on a cable, and linear in w. On fine cells φ = ρ², and it says
// Σ_j w_j e_j e_jᵀ = D, which the uncorrected elements fulfil. We solve it by least squares over many n.

namespace dualbeat {

/// The monodomain model's a b / (a + b), of the two media's conductivities or diffusivities on each axis.
Vec3 in_series(const Vec3 &intracellular, const Vec3 &extracellular);

/// A material, as the fit needs it. Diffusivities are in cm²/ms, along the fibre, the sheet and its normal.
struct FrontModel {
  std::shared_ptr<const FrontResponse> response;
  Vec3 intracellular, extracellular;
  bool is_bidomain = false;

  /// The monodomain model's.
  Vec3 diffusivity() const { return in_series(intracellular, extracellular); }
};

/// An affine image of a reference cell.
struct AffineCell {
  CellKind kind = CellKind::hexahedron;
  /// The images of the reference axes, in cm along the fibre, the sheet and its normal. A thin cell has unit
  /// vectors across it.
  std::array<Vec3, 3> edges;
  /// For each edge, whether the tissue is only that thick, so that no wave runs along it.
  std::array<bool, 3> is_thin{};
};

/// What a fit did, and what it left.
struct FrontFitQuality {
  /// The most by which it multiplies the diffusivity along the fibre, the sheet or its normal.
  float factor = 1;
  /// The relative error to expect in the wave's speed, as the root mean square over all directions.
  float error = 0;
  /// That of plane waves along the fibre, the sheet and its normal, in a lattice of such cells.
  std::array<float, 3> axis_errors{};
};

struct FrontFit {
  /// The cell's corrected monodomain stiffness over its capacitance, in 1/ms. It is positive semidefinite.
  Square<most_corners> matrix{};
  FrontFitQuality quality;
};

FrontFit fit_front(const FrontModel &model, const AffineCell &cell);

} // namespace dualbeat

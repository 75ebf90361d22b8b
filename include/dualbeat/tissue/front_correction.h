#pragma once

#include <dualbeat/discretization/assembly.h>
#include <dualbeat/tissue/materials.h>

namespace dualbeat {

/// The front correction of a tissue: each material's calibration, and how it served in each cell.
struct FrontCorrection {
  struct Calibration {
    FrontModel model;
    double front_width; ///< as a Cable has it
  };

  /// Runs a Cable of each membrane with the time step `tau`. Collective.
  FrontCorrection(MPI_Comm comm, const Materials &materials, const TissueParameters &parameters, double tau);

  /// By material. None for a scar, and for a membrane that carries no wave: those stay uncorrected.
  std::vector<std::optional<Calibration>> calibrations;
  std::vector<FrontFitQuality> fits; ///< by cell
};

} // namespace dualbeat

#pragma once

#include <dualbeat/discretization/assembly.h>
#include <dualbeat/tissue/materials.h>

namespace dualbeat {

/// The front correction of a tissue: each membrane's calibration, and how it served in each cell.
struct FrontCorrection {
  struct Calibration {
    std::shared_ptr<const FrontResponse> response;
    double front_width; ///< as a Cable has it
  };

  /// Runs a Cable of each membrane with the time step `tau`. Collective.
  FrontCorrection(MPI_Comm comm, const Materials &materials, double tau);

  std::optional<FrontModel> model_of(const Materials &materials, const TissueParameters &parameters,
                                     int cell) const;
  /// Of a material's typical membrane.
  const std::optional<Calibration> &of_material(const Materials &materials, int material) const
  {
    return calibrations[materials.typical_membrane(material)];
  }

  /// By membrane. None for a scar, and for a membrane that carries no wave: those stay uncorrected.
  std::vector<std::optional<Calibration>> calibrations;
  std::vector<FrontFitQuality> fits; ///< by cell
};

} // namespace dualbeat

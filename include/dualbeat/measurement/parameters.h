#pragma once

#include <dualbeat/input/parameter_section.h>
#include <dualbeat/measurement/activation.h>
#include <dualbeat/membrane/ionic_model.h>

namespace dualbeat {

/// A probe in the tissue, or an electrode outside it.
struct NamedPoint {
  std::string name;
  std::optional<Vec3> position; ///< required
  Origin origin;

  void declare(Section &section);
};

struct MeasurementParameters {
  std::optional<double> threshold;
  double repolarization_percent = 90, bath_conductivity = 2;
  std::deque<NamedPoint> probes, electrodes;

  /// Declares Measurements, the probes and the electrodes in the root section.
  void declare(Section &root);
  Activation::Criteria criteria(const IonicModelInfo &model) const;
};

} // namespace dualbeat

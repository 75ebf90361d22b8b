#pragma once

#include <dualbeat/input/parameter_section.h>
#include <dualbeat/measurement/activation.h>
#include <dualbeat/membrane/ionic_model.h>

namespace dualbeat {

/// A probe or an electrode.
struct NamedPoint {
  std::string name;
  std::optional<Vec3> position; ///< required
  Origin origin;

  void declare(Section &section);
};

/// The difference between the means of two lists of electrodes.
struct LeadParameters {
  std::string name, positive, negative;
  Origin origin;

  void declare(Section &section);
};

struct MeasurementParameters {
  enum class Electrodes { automatic, pseudo, conductor };
  Electrodes method = Electrodes::automatic;
  std::deque<LeadParameters> leads;
  std::optional<double> threshold;
  double repolarization_percent = 90, bath_conductivity = 2;
  std::deque<NamedPoint> probes, electrodes;

  /// Declares Measurements, the probes, the electrodes and the leads in the root section.
  void declare(Section &root);
  bool reads_conductor(bool has_bath) const
  {
    return method == Electrodes::automatic ? has_bath : method == Electrodes::conductor;
  }
  Activation::Criteria criteria(const IonicModelInfo &model) const;
};

} // namespace dualbeat

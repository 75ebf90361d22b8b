#pragma once

#include <dualbeat/algebra/operator.h>
#include <dualbeat/observers/electrode_parameters.h>

namespace dualbeat {

/// Differences of the electrodes' potentials: those of the standard twelve leads whose electrodes exist, and
/// then the user's.
class Leads {
public:
  /// Throws an Error for a lead with an unknown electrode.
  Leads(const std::vector<ElectrodeParameters> &points, const std::vector<LeadParameters> &own);

  /// The names of the columns of ecg-leads.csv, and its row for one of ecg.csv.
  const std::vector<std::string> &columns() const { return names; }
  Vector row(const Vector &of_electrodes) const;

private:
  std::vector<std::string> names{"time"};
  std::vector<Vector> weights;
};

} // namespace dualbeat

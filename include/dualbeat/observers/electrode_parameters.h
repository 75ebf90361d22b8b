#pragma once

#include <dualbeat/input/parameter_section.h>

namespace dualbeat {

/// The entries of an electrode that records: a point, or a disc over which the potential is averaged.
struct ElectrodeParameters {
  std::string name;
  std::optional<Vec3> position;
  double radius = 0;
  Vec3 normal{0, 0, 1};
  Origin origin;
  const char *position_entry = "Position"; ///< for messages

  void declare(Section &section);
  void check() const;
  /// Returns points that stand for equal shares of its area.
  std::vector<Vec3> contact_points() const;
};

/// The entries of a lead: the difference between the means of two lists of electrodes.
struct LeadParameters {
  std::string name;
  std::string positive, negative;
  Origin origin;

  void declare(Section &section);
};

/// The entries of a flat grid of equal electrodes, as on a mapping catheter.
struct GridParameters {
  std::string name;
  ElectrodeParameters middle;
  std::array<int, 2> counts{4, 4};
  double spacing = 0.3;
  std::optional<Vec3> direction;

  void declare(Section &section);
  void check() const;
  std::vector<ElectrodeParameters> electrodes() const;
  /// Returns the leads between neighbours in each row.
  std::vector<LeadParameters> bipoles() const;

private:
  std::string name_at(int row, int column) const { return concat(name, "_", row + 1, "_", column + 1); }
};

} // namespace dualbeat

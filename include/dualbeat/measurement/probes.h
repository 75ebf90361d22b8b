#pragma once

#include <dualbeat/discretization/points.h>
#include <dualbeat/measurement/activation_maps.h>
#include <dualbeat/measurement/parameters.h>

namespace dualbeat {

/// A point in the tissue or a bath, with its potentials in mV as last observed.
struct Probe {
  const NamedPoint &point;
  PointWeights weights, in_conductor; ///< for v, which it lacks unless `weights` are near, and for u_e
  double v = 0, u_e = 0;
  Activation activation, before_any_beat;
  Activation::Criteria criteria; ///< between two models, with the lower threshold
};

/// The probes, which are the same on all ranks.
class Probes {
public:
  /// Refuses a probe where the model has no potential. `maps` must be fresh, and `points` outlive the object.
  /// Collective.
  Probes(const Discretization &discretization, const TissueParameters &tissue,
         const std::deque<NamedPoint> &points, const ActivationMaps &maps);

  /// As ActivationMaps::observe. The monodomain model does not read `u_e`. Collective.
  void observe(double begin, double end, const double *v, const double *u_e);

  /// A probe's times for the user. With the front correction, the front is thinner than a cell, and v between
  /// nodes crosses the threshold late. So if the nodes around it have had the same beats, their times are
  /// interpolated instead. Collective.
  Activation result(const Probe &probe, const ActivationMaps &maps) const;

  /// The names of the columns of probes.csv, and its row for the last observation.
  std::vector<std::string> columns() const;
  std::vector<double> row() const;

  auto begin() { return list.begin(); }
  auto end() { return list.end(); }
  auto begin() const { return list.begin(); }
  auto end() const { return list.end(); }
  Probe &operator[](int number) { return list[number]; }
  const Probe &named(const std::string &name) const;

private:
  MPI_Comm comm;
  bool has_u_e, interpolates_times;
  std::vector<Probe> list;
  double time = 0;
};

} // namespace dualbeat

#pragma once

#include <dualbeat/geometry/point_location.h>
#include <dualbeat/io/activation.h>
#include <dualbeat/io/checkpoint.h>
#include <dualbeat/measurement/wave_fate.h>
#include <dualbeat/tissue/membrane.h>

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

/// The results of an Activation for summary.json, with null for what has not occurred.
nlohmann::ordered_json to_summary(const Activation &activation);

/// Activation maps, probes and the pseudo-ECG. All functions that take potentials are collective.
class Measurements {
public:
  /// Refuses a probe outside the tissue and an electrode inside it.
  Measurements(const Tissue &tissue, const MeasurementParameters &parameters, const Membrane &membrane);

  /// Takes the potentials at the end of a step, or with begin = end those from which the run starts.
  void observe(double begin, double end, const Vector &u);

  struct State {
    double volume, v_mean, v_max, ue_range;
  };
  /// The rest are as last observed.
  const State &state() const { return last_state; }
  std::vector<std::string> probe_columns() const;
  std::vector<std::string> electrode_columns() const;
  Vector probe_row, electrode_row;

  /// The first `count` members of Activation on the nodes.
  std::vector<NodeField> maps(int count) const;
  nlohmann::ordered_json probe_summary() const;
  /// Collective.
  WaveFate wave_fate(double first_stimulus) const;

  void save(Checkpoint &checkpoint) const;
  /// Probes that the checkpoint does not know start afresh.
  void restore(const Checkpoint &checkpoint);
  void restart_probe(int probe) { probe_activations[probe] = starting_probes[probe]; }

private:
  const Tissue &tissue;
  const MeasurementParameters &parameters;
  Activation::Criteria criteria;
  std::vector<PointWeights> probe_weights;
  std::vector<Vector> leads;
  std::vector<Activation> node_activations, probe_activations, starting_probes;
  Vector v, old_v;
  double last_begin = 0, last_end = 0;
  State last_state{};
};

} // namespace dualbeat

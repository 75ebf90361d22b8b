#pragma once

#include <dualbeat/discretization/points.h>
#include <dualbeat/observers/activation_maps.h>
#include <dualbeat/observers/signals_within_step.h>

namespace dualbeat {

/// A point in the tissue or a bath, or the mean over a shape's tissue, and its beats so far.
struct Probe {
  std::string name;
  std::optional<Vec3> position;
  Shape shape;
  Vec3 centre;                        ///< its position, or the centroid of its shape
  PointWeights weights, in_conductor; ///< for v, which it lacks unless `weights` are near, and for u_e
  Activation activation, before_any_beat;
  Activation::Criteria criteria{}; ///< between two models, with the lower threshold
  /// The activation and the repolarization of each beat.
  std::vector<std::array<double, 2>> beats;

  void declare(Section &section);
  void check() const;
  bool is_point() const { return shape.kind == "point"; }
  /// Enters the first and the last of the beats that `known` has had.
  void note_beats(const Activation &known);
};

/// The subsections Probe, which give probes.csv and the summary's `probes`. They are the same on all ranks.
class Probes final : public Observer {
public:
  /// The maps must come before it among the observers.
  explicit Probes(const ActivationMaps &maps) : node_maps(maps) {}

  void declare(Section &root) override;
  void check() const override { std::for_each(list.begin(), list.end(), std::mem_fn(&Probe::check)); }
  /// Refuses a probe where the model has no potential.
  bool set_up(const SimulationView &simulation) override;
  void adapt(const SimulationView &simulation) override;
  void start(const SimulationView &simulation) override;
  void after_local_step(const LocalStep &step) override { signals.add(step); }
  void after_step(const SimulationView &simulation) override;
  void finish(const SimulationView &simulation, Summary &summary) override;
  std::vector<CsvTable> tables() const override;
  void save(State &state) const override;
  void load(const State &state) override;

  std::deque<Probe> list;

private:
  Vector sample(const SimulationView &simulation) const;
  /// Shows the probes' Activations the way from `row` to the `next`, which then takes its place.
  void observe(const Vector &next);
  Activation result(const Probe &probe) const;

  const ActivationMaps &node_maps;
  bool has_u_e = false;
  Vector row; ///< the time, and then v and u_e of each probe in mV
  SignalsWithinStep signals;
  std::vector<Vector> inner_rows;
};

} // namespace dualbeat

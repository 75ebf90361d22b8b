#pragma once

#include <dualbeat/membrane/tile_kernels.h>
#include <dualbeat/observers/activation.h>
#include <dualbeat/observers/observer.h>
#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// Keeps the Activation of every owned node, for maps.pvtu. It declares the subsection Measurements.
class ActivationMaps final : public Observer {
public:
  void declare(Section &root) override;
  bool set_up(const SimulationView &simulation) override;
  void adapt(const SimulationView &simulation) override;
  void start(const SimulationView &simulation) override;
  void after_local_step(const LocalStep &step) override;
  void after_step(const SimulationView &simulation) override;
  std::vector<NodeArray> maps() const override;
  void save(State &state) const override;
  void load(const State &state) override;

  /// Returns the criteria for the cells of a model. It needs no set-up.
  Activation::Criteria criteria_for(const IonicModelInfo &model) const
  {
    return {threshold.value_or(model.activation_threshold), repolarization_percent / 100,
            model.potential_scale};
  }
  /// A threshold that the user has set is the whole rule.
  bool counts_weak_beats() const { return !threshold; }
  const Activation::Criteria &criteria_at(int node) const
  {
    return criteria[std::max(tissue->materials.membrane_of_node(node), Materials::bulk)];
  }
  /// Returns one member of each node's Activation.
  Vector map(double Activation::*member) const { return transformed(nodes, std::mem_fn(member)); }
  /// Returns dv/dt in the last step, over the model's scale. There is none until a step follows the last
  /// start.
  std::optional<Vector> slopes() const;
  const Vector &v_before_step() const { return old_v; }
  /// Whether all of this rank's excitable nodes are at rest.
  bool is_at_rest() const;
  /// The most beats that one of this rank's nodes has had.
  double most_beats = 0;
  /// If it is set, it is told of each node's activations and repolarizations. It must not communicate.
  std::function<void(int node, Activation::Event event)> on_event;

  const Tissue *tissue = nullptr;
  std::vector<Activation> nodes;
  std::vector<bool> starts_excited;
  /// Whether the restored maps lacked beats that have been counted since, without their times.
  bool has_unseen_beats = false;

private:
  void remember(double step, const Vector &new_v);
  void tell(int node, Activation::Event event);

  std::optional<double> threshold;
  double repolarization_percent = 90;
  std::vector<Activation::Criteria> criteria; ///< by membrane
  /// By tile, and by the place in it. They spare reading most nodes in most steps.
  std::vector<std::array<Activation::Quiet, cell::tile_size>> quiet;
  Vector v, old_v;
  double last_step = 0;
};

} // namespace dualbeat

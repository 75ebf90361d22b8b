#pragma once

#include <dualbeat/discretization/points.h>
#include <dualbeat/observers/leads.h>
#include <dualbeat/observers/observer.h>
#include <dualbeat/observers/signals_within_step.h>

namespace dualbeat {

/// The subsections Electrode, Grid and Lead, which give ecg.csv and ecg-leads.csv. In the conductor,
/// potentials are the bidomain's u_e, or by lead fields that which v causes. A pseudo-ECG is that of tissue
/// in an unbounded bath:
///
///     φ(p) = -1 / (4π σ_b) ∫ D_i ∇v · ∇(1 / |x - p|).
///
/// The last two are linear in v, so each electrode keeps a weight per node.
class Electrodes final : public Observer {
public:
  void declare(Section &root) override;
  void check() const override;
  bool set_up(const SimulationView &simulation) override;
  /// Refuses an electrode outside the conductor, or for a pseudo-ECG one inside the tissue.
  void adapt(const SimulationView &simulation) override;
  void start(const SimulationView &simulation) override;
  void after_local_step(const LocalStep &step) override { signals.add(step); }
  void after_step(const SimulationView &simulation) override;
  std::vector<CsvTable> tables() const override;

  bool reads_conductor(bool has_bath) const
  {
    return method == Method::automatic ? has_bath : method == Method::conductor;
  }

  /// Returns the single electrodes, and then those of the grids.
  std::vector<ElectrodeParameters> all() const;

  double bath_conductivity = 2;

private:
  Leads all_leads() const;
  Vector sample(const SimulationView &simulation) const;

  enum class Method { automatic, pseudo, conductor } method = Method::automatic;
  std::deque<ElectrodeParameters> points;
  std::deque<GridParameters> grids;
  std::deque<LeadParameters> leads;
  int count = 0;
  std::vector<Vector> on_v;
  std::vector<PointWeights> on_u_e;
  Vector row; ///< the time, and the potentials in mV
  SignalsWithinStep signals;
  std::vector<Vector> inner_rows;
};

} // namespace dualbeat

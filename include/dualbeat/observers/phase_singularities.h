#pragma once

#include <dualbeat/observers/activation_maps.h>
#include <dualbeat/observers/singularity_finder.h>

namespace dualbeat {

/// Finds the tips and filaments of rotors at even times, and follows them, for singularities.csv.
///
/// A singularity lies where a wave's front meets its back. There the contour of v halfway from rest to the
/// threshold crosses the same contour of one interval earlier. v is interpolated within the steps, so the
/// measurement does not change them.
class PhaseSingularities final : public Observer {
public:
  /// The maps must come before it among the observers.
  explicit PhaseSingularities(const ActivationMaps &maps) : node_maps(maps) {}

  void declare(Section &root) override;
  bool set_up(const SimulationView &simulation) override;
  void adapt(const SimulationView &simulation) override;
  void start(const SimulationView &simulation) override;
  void after_local_step(const LocalStep &step) override;
  void after_step(const SimulationView &simulation) override;
  void finish(const SimulationView &simulation, Summary &summary) override;
  std::vector<CsvTable> tables() const override;
  void save(State &state) const override;
  void load(const State &state) override;

  bool is_on() const { return choice == Choice::yes; }
  /// Returns those of the last search, on rank 0.
  const std::vector<Singularity> &present() const { return last_found; }

private:
  /// Gives each the id of the nearest earlier one of its kind within reach, or a new id.
  void identify(std::vector<Singularity> &found);

  enum class Choice { no, yes } choice = Choice::no;
  double interval = 5;
  const ActivationMaps &node_maps;
  const SimulationData *data = nullptr;
  std::optional<SingularityFinder> finder;
  Vector levels;
  double cell_size = 0;

  double next_time = 0;
  std::deque<Vector> samples;    ///< v at `next_time`, and at each interval after it
  std::optional<Vector> earlier; ///< the sample before those, less the levels
  std::vector<Singularity> last_found;
  int n_ids = 0, most_at_once = 0;
  std::vector<Vector> rows;
};

} // namespace dualbeat

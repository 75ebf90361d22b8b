#pragma once

#include <dualbeat/observers/observer.h>

namespace dualbeat {

/// The argument of --start-from: another run's output directory, and perhaps a time.
struct BranchPoint {
  Path directory;
  std::optional<double> time;

  /// Reads DIR or DIR@TIME. Throws an input Error.
  static BranchPoint parse(const std::string &text);
  Path absolute_directory() const;
  /// Refuses a state that is not there, and an `output` directory whose use would change the source. For one
  /// rank's use.
  void check(const Path &output, const Origin &output_origin) const;
};

/// Keeps where a branch came from, for its summary and its checkpoints.
class Lineage final : public Observer {
public:
  void begin_at(const BranchPoint &point, const State &state);
  void finish(const SimulationView &simulation, Summary &summary) override;
  void save(State &state) const override;
  void load(const State &state) override;
  /// Returns a line for parameters.prm, which is empty unless the run is a branch.
  std::string comment() const;

private:
  nlohmann::json source;
};

} // namespace dualbeat

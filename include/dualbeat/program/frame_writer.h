#pragma once

#include <dualbeat/observers/simulation_data.h>
#include <dualbeat/output/vtu_writer.h>
#include <dualbeat/simulation/parameters.h>

namespace dualbeat {

/// Writes a tissue's frames, the series solution.pvd and singularities.pvd, and the observers' maps. All
/// functions are collective.
class FrameWriter final : public Observer {
public:
  /// The arguments must outlive the object.
  FrameWriter(const Parameters &parameters, const SimulationData &data)
      : output(parameters.output), singularities(*parameters.singularities), data(data),
        directory(output.directory)
  {
  }

  void adapt(const SimulationView & /*simulation*/) override { is_outdated = true; }
  /// Drops what the series holds beyond the loaded frames, and writes the first frame if there is none.
  void start(const SimulationView &simulation) override;
  void after_step(const SimulationView &simulation) override;
  void save(State &state) const override;
  void load(const State &state) override;

  std::vector<NodeArray> checked_maps(const Observers &observers) const;
  void write_maps(const Observers &observers);
  /// Returns once all frames are on the disk.
  void sync();
  int n_frames() const { return size_of(series); }
  bool writes_maps() const { return with_maps; }

private:
  void write_frame(const SimulationView &simulation);
  void write_singularities(double time) const;
  void list_frames() const;
  /// Writes the arrays beside the mesh's own, under distinct names.
  void write(const Path &index, const Path &piece_directory, std::vector<NodeArray> arrays,
             std::optional<double> time);

  const OutputParameters &output;
  const PhaseSingularities &singularities;
  const SimulationData &data;
  Path directory;
  std::optional<VtuWriter> vtu;
  std::vector<std::string> fixed_names;
  std::vector<SeriesFrame> series;
  std::size_t synced_frames = 0;
  bool with_maps = false;
  bool is_outdated = true; ///< whether `vtu` lacks the present regions and fields
};

} // namespace dualbeat

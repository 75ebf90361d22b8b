#pragma once

#include <dualbeat/observers/activation_maps.h>
#include <dualbeat/output/files.h>

namespace dualbeat {

/// Logs each node's activations and repolarizations in beats/, as docs/formats.md describes. It holds few of
/// them in memory, however long the run. Each rank has a file for each segment.
class BeatWriter final : public Observer {
public:
  /// `maps` must outlive the object.
  BeatWriter(const Path &output, ActivationMaps &maps) : directory(output / "beats"), node_maps(maps) {}

  /// Takes the state of another run, in the `source` directory, as what its first segment follows.
  void follow(const State &state, const Path &source);
  /// Drops what was logged after the loaded checkpoint, and if it `logs` begins a segment at `time`.
  /// Collective.
  void open(bool logs, double time);
  void after_step(const SimulationView &simulation) override;
  /// Returns once all events are on the disk. It must come before `save`. Collective.
  void sync();
  void save(State &state) const override;
  void load(const State &state) override;

private:
  Path file_of(int number, int rank) const { return directory / concat("part-", number, "-", rank, ".bin"); }
  void cut_back();
  void flush();

  struct Event {
    std::int32_t node, beat; ///< The beat counts from 1, and is negative for its repolarization.
    double time;
  };
  Path directory;
  ActivationMaps &node_maps;
  std::optional<OutputFile> file;
  std::vector<Event> events;
  std::size_t written = 0;
  /// The last segment that has files, and on rank 0 their sizes at the last `sync`.
  std::optional<int> segment;
  std::vector<std::size_t> sizes;
  /// On rank 0, a name for the segment that has logged up to now, or empty. It tells a reader of gaps, and of
  /// a source that has been replaced.
  std::string id;
  Path source_directory;
};

} // namespace dualbeat

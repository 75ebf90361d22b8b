#pragma once

#include <dualbeat/measurement/measurements.h>
#include <dualbeat/output/csv_log.h>
#include <dualbeat/output/vtu_writer.h>
#include <dualbeat/simulation/clock.h>
#include <dualbeat/solver/time_stepper.h>

namespace dualbeat {

/// Writes a run's frames, maps and tables. All functions are collective.
class Recorder {
public:
  Recorder(const Parameters &parameters, const Tissue &tissue, const Stimuli &stimuli,
           const Membrane &membrane, const Measurements &measurements, const ExtracellularSolver *solver);

  /// Refuses to continue tables that have other columns. Changes nothing.
  void check_tables() const;
  /// Opens the tables and drops whatever they and the series hold after `time`.
  void open(double time, std::vector<SeriesFrame> earlier_frames, Notes &notes);

  /// These take the rest from the measurements, as last observed.
  void record_step(long long step, const Clock &clock, const Effort &effort, double seconds);
  void write_frame(double time, const Vector &u);
  void write_maps();
  /// Returns once all that was written is on the disk.
  void sync();

  const std::vector<SeriesFrame> &frames() const { return series; }
  bool writes_maps() const { return with_maps; }

private:
  const VtuWriter &writer();
  void extend_trace(CsvLog &table, const Clock &clock, Vector &last, const Vector &row) const;

  const Parameters &parameters;
  const Tissue &tissue;
  const Stimuli &stimuli;
  const Membrane &membrane;
  const Measurements &measurements;
  const ExtracellularSolver *solver; ///< if the frames shall get its u_e
  MPI_Comm comm;
  Path directory;
  std::optional<VtuWriter> vtu;
  std::vector<SeriesFrame> series;
  std::size_t synced_frames = 0;
  bool with_maps = false;
  std::optional<CsvLog> statistics, probes, ecg, leads; ///< on rank 0
  Vector last_probes, last_ecg, last_leads; ///< their rows at the last step, whether written or not
};

} // namespace dualbeat

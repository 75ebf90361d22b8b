#pragma once

#include <dualbeat/observers/observer.h>
#include <dualbeat/output/files.h>

namespace dualbeat {

/// What to do about results that are already there.
enum class StartMode { fresh, overwrite, resume };

/// Guards a run's results. For one rank's use.
class OutputDirectory {
public:
  /// Changes nothing. Throws an input Error if the run could not write here, would overwrite results unasked,
  /// or would meet another one that is still running. The observers' tables count as results.
  OutputDirectory(Path path, StartMode mode, Origin origin, const Observers &observers);
  ~OutputDirectory();
  OutputDirectory(const OutputDirectory &) = delete;
  OutputDirectory &operator=(const OutputDirectory &) = delete;

  /// Creates the directory, and when overwriting removes the earlier results, but no other file.
  void claim();
  /// Whether the file system's locks keep a second run out. Known after `claim`.
  bool is_guarded() const { return guarded; }
  /// Writes parameters.prm for a segment of the run that starts at `time`. That of the one before it becomes
  /// parameters-N.prm. Also writes the digests of the input files.
  void record_parameters(const Section &root, double time, const std::string &comment) const;
  /// Removes what --write-matrices wrote.
  void remove_matrices() const;
  /// Removes the frames from number `first` on, and the summary.
  void remove_frames_from(int first) const;

private:
  void lock(bool create);
  void refuse_earlier_results() const;

  Path path;
  StartMode mode;
  Origin origin;
  std::vector<std::string> result_files{"solution.pvd", "parameters.prm", "summary.json", "maps.pvtu"};
  int lock_descriptor = -1;
  bool guarded = false;
};

} // namespace dualbeat

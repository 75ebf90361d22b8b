#pragma once

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/solver/time_stepper.h>

namespace dualbeat {

/// What rank 0 tells the user.
class Console {
public:
  explicit Console(MPI_Comm comm);
  ~Console() { end_progress_line(); }
  Console(const Console &) = delete;
  Console &operator=(const Console &) = delete;

  void say(const std::string &line);
  /// Says them all, and empties the list.
  void say(Notes &notes);
  /// Those that were said.
  const Notes &warnings() const { return said_warnings; }
  void start_progress(double time);
  /// Redraws one line on a terminal; into a file it prints a line now and then.
  void progress(double time, double end, const Effort &step);

private:
  void end_progress_line();

  bool speaks, terminal, line_open = false;
  double start_time = 0, next_report = 0;
  Stopwatch stopwatch;
  Notes said_warnings;
};

} // namespace dualbeat

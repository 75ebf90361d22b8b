#include <dualbeat/simulation/console.h>

#include <unistd.h>

#include <iomanip>
#include <iostream>

namespace dualbeat {

// mpirun gives its ranks a pseudo-terminal even when its own output goes to a file, so only a launcher that
// has looked can ask for a redrawn line.
Console::Console(MPI_Comm comm)
    : speaks(rank_of(comm) == 0),
      terminal(std::getenv("DUALBEAT_TERMINAL") != nullptr ||
               (isatty(STDOUT_FILENO) != 0 && std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr))
{
}

void Console::end_progress_line()
{
  if (std::exchange(line_open, false))
    std::cout << std::endl;
}

void Console::say(const std::string &line)
{
  end_progress_line();
  if (speaks)
    std::cout << line << std::endl;
  if (is_warning(line))
    said_warnings.push_back(line);
}

void Console::say(Notes &notes)
{
  for (const std::string &note : std::exchange(notes, {}))
    say(note);
}

void Console::start_progress(double time)
{
  start_time = time;
  stopwatch = {};
}

void Console::progress(double time, double end, const Effort &step)
{
  const double elapsed = stopwatch.seconds();
  if (!speaks || (elapsed < next_report && time < end))
    return;
  next_report = elapsed + (terminal ? 0.2 : std::clamp(elapsed / 10, 2.0, 60.0));
  const long left = std::lround(elapsed * (end - time) / (time - start_time));
  std::cout << concat(terminal ? "\r" : "", "t = ", std::fixed, std::setprecision(2), time, " of ",
                      to_text(end), " ms, ", step.newton_iterations, " Newton and ", step.krylov_iterations,
                      " Krylov iterations, ", left / 60, ":", std::setfill('0'), std::setw(2), left % 60,
                      " left", terminal ? "    " : "\n")
            << std::flush;
  line_open = terminal;
}

} // namespace dualbeat

#include <dualbeat/program/console.h>

#include <dualbeat/observers/simulation_data.h>

#include <unistd.h>

#include <iomanip>
#include <iostream>

namespace dualbeat {

// mpirun gives its ranks a pseudo-terminal even when its own output goes to a file, so only a launcher that
// has looked can ask for a redrawn line.
Console::Console(MPI_Comm comm, double end)
    : speaks(rank_of(comm) == 0),
      terminal(std::getenv("DUALBEAT_TERMINAL") != nullptr ||
               (isatty(STDOUT_FILENO) != 0 && std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr)),
      end(end)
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
}

void Console::say_times(const Summary &summary)
{
  const Summary &seconds = summary["seconds"];
  const double total = seconds["total"];
  std::string text =
      concat(std::fixed, std::setprecision(2), "Time: ", total, " s, of which set-up ",
             seconds["setup"].get<double>(),
             " s. Peak memory: ", std::lround(summary["peak_memory_mb"].get<double>()), " MB.");
  for (const char *phase : phase_names)
    if (const double time = seconds[phase]; time >= 0.001 * total)
      text += concat("\n  ", std::left, std::setw(14), phase, std::right, std::fixed, std::setprecision(2),
                     std::setw(9), time, " s", std::setw(5), std::lround(100 * time / total), "%");
  say(text);
}

void Console::start(const SimulationView &simulation)
{
  if (simulation.data().goes_on())
    return;
  start_time = simulation.time();
  stopwatch = {};
}

void Console::after_step(const SimulationView &simulation)
{
  const Effort &step = simulation.data().report.effort;
  const double time = simulation.time();
  const double elapsed = stopwatch.seconds();
  if (!speaks || (elapsed < next_report && time < end))
    return;
  next_report = elapsed + (terminal ? 0.2 : std::clamp(elapsed / 10, 2.0, 60.0));
  const long left = std::lround(elapsed * (end - time) / (time - start_time));
  const std::string iterations =
      simulation.data().model->parameters.has_split_steps
          ? ""
          : concat(step.newton_iterations, " Newton and ", step.krylov_iterations, " Krylov iterations, ");
  std::cout << concat(terminal ? "\r" : "", "t = ", std::fixed, std::setprecision(2), time, " of ",
                      to_text(end), " ms, ", iterations, left / 60, ":", std::setfill('0'), std::setw(2),
                      left % 60, " left", terminal ? "    " : "\n")
            << std::flush;
  line_open = terminal;
}

} // namespace dualbeat

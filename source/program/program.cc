#include <dualbeat/program.h>

#include <dualbeat/base/signals.h>
#include <dualbeat/program/inspection.h>
#include <dualbeat/program/run.h>
#include <dualbeat/simulation/parameters.h>
#include <dualbeat/simulation/process.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <iostream>

namespace dualbeat {
namespace {

/// What the user has asked the program to do.
struct CommandLine {
  std::string file, mesh_to_inspect;
  std::vector<std::string> overrides;
  RunOptions options;
  /// If not empty, all that is to be done is to print it.
  std::string answer;
};

CommandLine parse_command_line(int argc, char **argv)
{
  CommandLine line;
  CLI::App app("Solves the cardiac Bidomain equations. Start it as: mpirun -n N dualbeat CASE.prm",
               "dualbeat");
  app.footer("Exit status: 0 done, 2 bad input, 1 failure while running or stopped by SIGTERM.");
  app.add_option("CASE.prm", line.file,
                 "The parameter file, in .prm or JSON form; an empty one is a valid run");
  app.add_option("--set", line.overrides, "Overrides an entry; may be repeated")
      ->type_name("\"Section/Entry=value\"")
      ->allow_extra_args(false);
  app.add_flag("--validate", line.options.validate,
               "Checks all that a run would, estimates its memory, and stops");
  CLI::Option *resume =
      app.add_flag("--resume", "Continues from the last checkpoint in the output directory");
  CLI::Option *overwrite = app.add_flag("--overwrite", "Replaces an earlier run's results")->excludes(resume);
  std::string source;
  CLI::Option *branch =
      app.add_option("--start-from", source,
                     "Starts a new run from another's newest state, or from the one that it kept at TIME")
          ->type_name("DIR[@TIME]")
          ->excludes(resume);
  CLI::Option *matrices =
      app.add_option("--write-matrices", line.options.matrix_step,
                     "Writes the Jacobian and the substructure matrices of this step in Matrix Market form")
          ->type_name("STEP");
  std::string format;
  CLI::Option *print =
      app.add_flag("--print-parameters{prm}", format,
                   "Prints all entries, with CASE.prm's values if it is given; =prm, =json or =markdown");
  app.add_option("--inspect", line.mesh_to_inspect,
                 "Describes a mesh file, and writes a parameter file to start from")
      ->type_name("MESH")
      ->excludes("CASE.prm")
      ->excludes(print);
  app.set_version_flag("--version", concat("DualBeat ", version()));
  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp &) {
    line.answer = app.help();
    return line;
  } catch (const CLI::CallForVersion &request) {
    line.answer = concat(request.what(), "\n");
    return line;
  } catch (const CLI::ParseError &error) {
    throw input_error(error.what(), ". See dualbeat --help.");
  }
  if (*matrices && line.options.matrix_step < 1)
    throw input_error("--write-matrices: steps are counted from 1. Give such a number.");
  if (*branch)
    line.options.start_from = BranchPoint::parse(source);
  line.options.mode = *resume ? StartMode::resume : *overwrite ? StartMode::overwrite : StartMode::fresh;

  if (*print) {
    Parameters parameters(line.file.empty() ? "the command line" : line.file);
    if (!line.file.empty() || !line.overrides.empty())
      parameters.apply(read_statements(line.file, line.overrides));
    try {
      line.answer = print_parameters(parameters.root, static_cast<ParameterFormat>(Section::parse_choice(
                                                          format, {"prm", "json", "markdown"})));
    } catch (const Error &error) {
      throw input_error("--print-parameters: ", error.what());
    }
  } else if (line.file.empty() && line.mesh_to_inspect.empty()) {
    throw input_error("No parameter file is given. Run dualbeat CASE.prm, or see dualbeat --help.");
  }
  return line;
}

void obey(MPI_Comm comm, int argc, char **argv, const Stopwatch &since_start)
{
  CommandLine line;
  collectively(comm, [&] { line = parse_command_line(argc, argv); });
  if (!line.answer.empty() || !line.mesh_to_inspect.empty())
    return on_root(comm, [&] {
      std::cout << (line.answer.empty() ? inspect_mesh(line.mesh_to_inspect, line.overrides) : line.answer)
                << std::flush;
    });
  line.options.since_start = since_start;
  run_case(comm, read_parameters(comm, line.file, line.overrides), line.options);
}

/// The others may be waiting for this rank, so only an abort ends them.
int fail_alone(MPI_Comm comm, const std::string &message, Fault fault)
{
  std::cerr << concat("Error on rank ", rank_of(comm), ": ", message, "\n") << std::flush;
  if (n_ranks(comm) > 1)
    MPI_Abort(comm, static_cast<int>(fault));
  return static_cast<int>(fault);
}

} // namespace

int run_program(int argc, char **argv)
{
  const Stopwatch since_start;
  const Process process(argv);
  listen_for_signals();
  MPI_Comm comm = MPI_COMM_WORLD;
  try {
    obey(comm, argc, argv, since_start);
    return 0;
  } catch (const CollectiveError &error) {
    if (rank_of(comm) == 0)
      std::cerr << concat("Error: ", error.what(), "\n") << std::flush;
    return static_cast<int>(error.fault);
  } catch (const Error &error) {
    return fail_alone(comm, error.what(), error.fault);
  } catch (const std::bad_alloc &) {
    return fail_alone(comm, "out of memory. Use a smaller mesh, or more machines.", Fault::run);
  } catch (const std::exception &error) {
    return fail_alone(comm, error.what(), Fault::run);
  }
}

} // namespace dualbeat

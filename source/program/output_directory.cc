#include <dualbeat/program/output_directory.h>

#include <dualbeat/input/file_record.h>

#include <nlohmann/json.hpp>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <regex>
#include <thread>

namespace dualbeat {
namespace {

namespace fs = std::filesystem;

const std::string parameters_mark = "# Written by DualBeat: every value that this run used.";
const std::string lock_file = ".dualbeat.lock", inputs_file = ".dualbeat-inputs.json";

/// It is empty if there is no such file.
std::string text_of(const Path &file)
{
  std::ifstream in(file);
  return decode_text(std::string{std::istreambuf_iterator<char>(in), {}});
}

/// Users often give their own input the names that we use.
bool is_users_own(const Path &parameter_file)
{
  return std::ifstream(parameter_file).is_open() &&
         text_of(parameter_file).find(parameters_mark) == std::string::npos;
}

/// Removes the files whose names match a regular expression, unless `is_kept` says otherwise of the match.
void remove_matching(const Path &directory, const char *expression,
                     const std::function<bool(const std::smatch &)> &is_kept = {})
{
  const std::regex pattern(expression);
  std::error_code code;
  for (const std::string &name : names_in(directory))
    if (std::smatch match; std::regex_match(name, match, pattern) && !(is_kept && is_kept(match))) {
      fs::remove_all(directory / name, code);
      require_success(code, "remove", directory / name);
    }
}

} // namespace

OutputDirectory::OutputDirectory(Path directory, StartMode mode, Origin entry_origin,
                                 const Observers &observers)
    : path(std::move(directory)), mode(mode), origin(std::move(entry_origin))
{
  for (const auto &observer : observers)
    for (const CsvTable &table : observer->tables()) {
      if (Path(table.file).extension() != ".csv" || contains(table.file, '/') ||
          contains(result_files, table.file))
        throw input_error("An observer's table is called ", in_quotes(table.file),
                          ". Give it a name that ends in .csv, has no slash, and is no other table's.");
      result_files.push_back(table.file);
    }
  std::error_code code;
  Path existing = fs::absolute(path, code);
  while (!fs::exists(existing, code) && existing.has_relative_path())
    existing = existing.parent_path();
  if (!fs::is_directory(existing, code))
    throw origin.error("Directory", "cannot write to ", path.string(), ": ", existing.string(),
                       " is a file. Choose another.");
  if (access(existing.c_str(), W_OK | X_OK) != 0)
    throw origin.error("Directory", "cannot write to ", path.string(), ": ", std::strerror(errno),
                       ". Choose another.");
  refuse_earlier_results();
  lock(false);
}

OutputDirectory::~OutputDirectory()
{
  if (lock_descriptor >= 0)
    close(lock_descriptor);
}

void OutputDirectory::refuse_earlier_results() const
{
  if (is_users_own(path / "parameters.prm"))
    throw origin.error("Directory", path.string(),
                       " holds a parameters.prm that DualBeat did not write and would "
                       "replace. Choose another directory, or rename that file.");
  std::vector<std::string> names = result_files;
  names.insert(names.end(), {"checkpoints", "frames"});
  std::error_code code;
  for (const std::string &name : names)
    if (mode == StartMode::fresh && fs::exists(path / name, code))
      throw origin.error("Directory", path.string(), " holds an earlier run's results (", name,
                         "). Choose another directory, or pass --overwrite or --resume.");
}

/// The lock ends with the process. It is on a file that is open for writing, since NFS and Lustre pass no
/// other kind to the server. The file stays, or two runs could lock different ones.
void OutputDirectory::lock(bool create)
{
  if (lock_descriptor >= 0 || (lock_descriptor = open((path / lock_file).c_str(),
                                                      O_RDWR | O_CLOEXEC | (create ? O_CREAT : 0), 0666)) < 0)
    return;
  // The ranks of a killed run take a moment to follow their mpirun.
  for (int attempt = 0; flock(lock_descriptor, LOCK_EX | LOCK_NB) != 0; ++attempt) {
    if (errno != EWOULDBLOCK)
      return;
    if (attempt == 30) {
      close(std::exchange(lock_descriptor, -1));
      throw origin.error("Directory", "another run is writing to ", path.string(),
                         ". Wait for it, or choose another.");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  guarded = true;
}

void OutputDirectory::remove_frames_from(int first) const
{
  remove_matching(path / "frames",
                  R"((?:solution|singularities)-(\d{1,9})(\.pvtu|(\.\d+)?\.vtu)(\.partial)?)",
                  [&](const std::smatch &match) { return std::stoi(match[1]) < first; });
  remove_matching(path, R"(summary\.json)");
}

void OutputDirectory::remove_matrices() const
{
  remove_matching(path / "matrices", R"((jacobian|residual|substructure-\d+(-rows)?)\.mtx)");
}

void OutputDirectory::record_parameters(const Section &root, double time, const std::string &comment) const
{
  const Path current = path / "parameters.prm";
  std::error_code code;
  if (fs::exists(current, code)) {
    Path kept;
    for (int segment = 1; kept.empty() || fs::exists(kept, code); ++segment)
      kept = path / concat("parameters-", segment, ".prm");
    fs::create_hard_link(current, kept, code);
    if (code) // not every file system has links
      fs::rename(current, kept, code);
    require_success(code, "write", kept);
  }
  publish_file(current, concat(parameters_mark, "\n# They hold from t = ", to_text(time), " ms.\n", comment,
                               print_parameters(root, ParameterFormat::prm)));
  publish_file(
      path / inputs_file,
      nlohmann::json(consulted_files()).dump(1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
}

void OutputDirectory::claim()
{
  std::error_code code;
  fs::create_directories(path, code);
  if (code)
    throw origin.error("Directory", "cannot create ", path.string(), ": ", code.message(),
                       ". Choose another.");
  lock(true);
  refuse_earlier_results();
  try {
    publish_file(path / ".dualbeat-probe", "writable");
    fs::remove(path / ".dualbeat-probe", code);
  } catch (const Error &error) {
    throw origin.error("Directory", error.what());
  }
  if (mode != StartMode::overwrite)
    return;
  remove_matching(path / "checkpoints", R"(\d{6,9}|partial)");
  remove_matching(path / "beats", R"(part-\d+-\d+\.bin|segment-\d+\.json)");
  // Users' own scripts may have written files of these names, before a run could.
  if (std::regex_search(text_of(path / "parameters.prm"), std::regex("set Phase singularities *= yes")))
    remove_matching(path, R"(singularities\.(csv|pvd))");
  remove_frames_from(0);
  remove_matrices();
  remove_matching(path / "frames", R"(maps\.\d+\.vtu(\.partial)?)");
  remove_matching(path, ".*", [&](const std::smatch &name) { return !contains(result_files, name.str()); });
  remove_matching(path, R"(parameters-\d+\.prm)",
                  [&](const std::smatch &name) { return is_users_own(path / name.str()); });
}

} // namespace dualbeat

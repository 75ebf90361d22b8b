#include <dualbeat/simulation/resumed_parameters.h>

#include <set>

namespace dualbeat {
namespace {

/// A checkpoint need not hold them; parameters.prm beside it is then the record.
std::optional<ParameterValues> earlier_values(const Checkpoint &checkpoint, const Path &directory)
{
  try {
    if (checkpoint.state.contains("parameters"))
      return checkpoint.state.at("parameters").get<ParameterValues>();
    Parameters earlier;
    earlier.apply(read_statements(directory / "parameters.prm"));
    return earlier.values();
  } catch (const nlohmann::json::exception &error) {
    throw checkpoint.malformed(error.what());
  } catch (const Error &) {
    return std::nullopt;
  }
}

bool starts_with(const std::string &text, const std::string &start)
{
  return text.rfind(start, 0) == 0;
}

bool has_section(const ParameterValues &values, const std::string &section)
{
  const auto next = values.lower_bound(section + "/");
  return next != values.end() && starts_with(next->first, section + "/");
}

/// Whether an entry only steers how far the run goes, how it is solved, or what it writes.
bool is_technical(const std::string &entry, const Parameters &parameters)
{
  if (entry == "Solver/Substructuring/Subdomains")
    return !parameters.solver.subdivision.defines_region;
  // Another model would have been refused, so only its path can differ.
  return entry == "Time/End" ||
         contains(std::array{"Ionic model", "Output variables"}, split(entry, '/').back()) ||
         entry == "Tissue/Membrane evaluation" || starts_with(entry, "Solver/") ||
         starts_with(entry, "Output/") || starts_with(entry, "Checkpoints/") ||
         starts_with(entry, "Resources/");
}

void list_changes(const Parameters &parameters, const ParameterValues &before, const ParameterValues &now,
                  double time, Notes &notes)
{
  const auto shown = [](const std::string &value) { return value.empty() ? "unset" : value; };
  std::vector<std::string> physical, technical;
  std::set<std::string> whole_sections;
  const auto add_section = [&](const std::string &entry, const ParameterValues &other, const char *fate) {
    const std::string section = entry.substr(0, entry.find('/'));
    if (section.find(' ') != std::string::npos && !has_section(other, section) &&
        whole_sections.insert(section).second)
      physical.push_back(section + fate);
  };
  for (const auto &[entry, value] : now)
    if (const auto old = before.find(entry); old == before.end())
      add_section(entry, before, " is new");
    else if (old->second != value)
      (is_technical(entry, parameters) ? technical : physical)
          .push_back(concat(entry, " was ", shown(old->second), " and is now ", shown(value)));
  for (const auto &entry : before)
    add_section(entry.first, now, " is gone");
  if (!technical.empty())
    notes.push_back(concat("Changed on resuming: ", join(technical, "; "), "."));
  if (!physical.empty())
    notes.push_back(warning("the case changes at t = ", to_text(time), " ms: ", join(physical, "; "),
                            ". If that is not meant, resume with the earlier values."));
}

/// The points that are new, or elsewhere than before.
std::vector<int> moved_points(const std::deque<NamedPoint> &points, const Path &table,
                              const ParameterValues &before, const ParameterValues &now)
{
  std::vector<int> moved;
  for (int p = 0; p < size_of(points); ++p) {
    const NamedPoint &point = points[p];
    const auto old = before.find(point.origin.section + "/Position");
    if (old != before.end() && old->second == now.at(old->first))
      continue;
    std::error_code ignored;
    if (old != before.end() && std::filesystem::exists(table, ignored))
      throw point.origin.error("Position", "was ", old->second, " cm for the rows that ", table.string(),
                               " has. Resume with that position, or move that file away.");
    moved.push_back(p);
  }
  return moved;
}

std::vector<int> review_on_one_rank(const Parameters &parameters, const Checkpoint &checkpoint, Notes &notes)
{
  const Path directory = parameters.output.directory;
  const std::optional<ParameterValues> before = earlier_values(checkpoint, directory);
  if (!before) {
    notes.push_back(warning("neither the checkpoint nor ", (directory / "parameters.prm").string(),
                            " gives the earlier parameters, so changes to them cannot be listed."));
    return {};
  }
  const ParameterValues now = parameters.values();
  moved_points(parameters.measurements.electrodes, directory / "ecg.csv", *before, now);
  std::vector<int> fresh =
      moved_points(parameters.measurements.probes, directory / "probes.csv", *before, now);
  list_changes(parameters, *before, now, checkpoint.state.at("time"), notes);
  for (const int probe : fresh)
    notes.push_back(warning("Probe ", parameters.measurements.probes[probe].name,
                            " starts afresh, and knows no beat before the checkpoint."));
  return fresh;
}

} // namespace

std::vector<int> review_changes(MPI_Comm comm, const Parameters &parameters, const Checkpoint &checkpoint,
                                Notes &notes)
{
  std::vector<int> fresh;
  on_root(comm, [&] { fresh = review_on_one_rank(parameters, checkpoint, notes); });
  broadcast(comm, fresh);
  return fresh;
}

} // namespace dualbeat

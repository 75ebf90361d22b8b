#include <dualbeat/simulation/resumed_changes.h>

#include <set>

namespace dualbeat {
namespace {

/// Whether an entry only steers how far the run goes, how it is solved, or what it writes.
bool is_technical(const std::string &entry, const Parameters &parameters)
{
  if (entry == "Solver/Substructuring/Subdomains")
    return !parameters.solver.subdivision.defines_region;
  // Another model would have been refused, so only its path can differ.
  return entry == "Time/End" || entry == "Time/Stop when quiet for" ||
         entry == "Measurements/Phase singularities" || entry == "Tissue/Membrane evaluation" ||
         contains(std::array{"Ionic model", "Output variables"}, split(entry, '/').back()) ||
         contains(std::array{"Solver/", "Output/", "Checkpoints/", "Resources/"},
                  entry.substr(0, entry.find('/') + 1));
}

/// Returns whether the case itself changes.
bool list_changes(const Parameters &parameters, const ParameterValues &before, const ParameterValues &now,
                  double time, bool is_branch, Notes &notes)
{
  const auto shown = [](const std::string &value) { return value.empty() ? "unset" : value; };
  std::vector<std::string> physical, technical, too_late;
  std::set<std::string> whole_sections;
  const auto add_section = [&](const std::string &entry, const ParameterValues &other, const char *fate) {
    const std::string section = entry.substr(0, entry.find('/'));
    const auto next = other.lower_bound(section + "/");
    const bool is_in_other = next != other.end() && starts_with(next->first, section + "/");
    if (contains(section, ' ') && !is_in_other && whole_sections.insert(section).second)
      physical.push_back(section + fate);
  };
  for (const auto &[entry, value] : now)
    if (const auto old = before.find(entry); old == before.end()) {
      add_section(entry, before, " is new");
    } else if (old->second != value) {
      (is_technical(entry, parameters) ? technical : physical)
          .push_back(concat(entry, " was ", shown(old->second), " and is now ", shown(value)));
      if (starts_with(entry, "Tissue/Pre-pacing/") || entry.find("/Initial states/") != std::string::npos)
        too_late.push_back(entry);
    }
  for (const auto &entry : before)
    add_section(entry.first, now, " is gone");
  if (!physical.empty() && is_branch)
    notes.push_back(concat("The branch differs from its source: ", join(physical, "; "), "."));
  if (!technical.empty() && !is_branch)
    notes.push_back(concat("Changed on resuming: ", join(technical, "; "), "."));
  if (!physical.empty() && !is_branch)
    notes.push_back(warning("the case changes at t = ", to_text(time), " ms: ", join(physical, "; "),
                            ". If that is not meant, resume with the earlier values."));
  if (!too_late.empty())
    notes.push_back(warning("the cells' states come from the checkpoint, whatever ", join(too_late, ", "),
                            too_late.size() == 1 ? " says" : " say", ". To change them, start a new run."));
  return !physical.empty();
}

/// Returns whether any has changed. A file that has only moved is no change.
bool list_changed_files(const FileDigests &now, const State &state, Notes &notes)
{
  if (!state.values.contains("files")) {
    if (!now.empty())
      notes.emplace_back(
          "The checkpoint has no digests of the input files, so changes in them cannot be listed.");
    return false;
  }
  const auto before = state.values.at("files").get<FileDigests>();
  // The digests of the files that only `own` has under their paths.
  const auto unpaired = [](const FileDigests &own, const FileDigests &other) {
    std::set<std::string> digests;
    for (const auto &[file, digest] : own)
      if (other.count(file) == 0)
        digests.insert(digest);
    return digests;
  };
  const std::set<std::string> gone = unpaired(before, now), added = unpaired(now, before);
  std::vector<std::string> changes;
  for (const auto &[file, digest] : now)
    if (const auto old = before.find(file); old != before.end() && old->second != digest)
      changes.push_back(file + " has changed");
    else if (old == before.end() && gone.count(digest) == 0)
      changes.push_back(file + " is new");
  for (const auto &[file, digest] : before)
    if (now.count(file) == 0 && added.count(digest) == 0)
      changes.push_back(file + " is no longer read");
  if (!changes.empty())
    notes.push_back(warning("the input files change at t = ", to_text(state.values.at("time")), " ms: ",
                            join(changes, "; "), ". If that is not meant, resume with the earlier files."));
  return !changes.empty();
}

/// Warns of each stimulus that is new or changed, but is timed for the segment of the run that is over.
void list_late_stimuli(const Parameters &parameters, const ParameterValues &before,
                       const ParameterValues &now, double time, Notes &notes)
{
  for (const StimulusParameters &stimulus : parameters.stimuli) {
    const Origin &origin = stimulus.shape.origin;
    const PulseTrain &pulses = stimulus.pulses;
    const std::string prefix = origin.section + "/";
    bool is_changed = false;
    for (auto entry = now.lower_bound(prefix); entry != now.end() && starts_with(entry->first, prefix);
         ++entry)
      if (const auto old = before.find(entry->first); old != before.end())
        is_changed |= old->second != entry->second;
    const auto old_start = before.find(prefix + "Start");
    const bool has_new_start = old_start == before.end() || old_start->second != now.at(prefix + "Start"),
               is_over = std::isinf(pulses.edge_after(time));
    if (pulses.start < time && stimulus.size() != 0 && (has_new_start || (is_changed && is_over)))
      notes.push_back(warning(
          origin.about("Start", "is ", to_text(pulses.start),
                       " ms, before the checkpoint at t = ", to_text(time), " ms, so ",
                       parameters.tissue.is_eikonal() ? "the fronts change only where they arrive after that"
                       : !is_over      ? "only the pulses, or parts of them, after that are given"
                       : has_new_start ? "this stimulus never fires"
                                       : "this stimulus gives no further pulse",
                       ". If that is not meant, set a later Start or start a new run.")));
  }
}

/// Warns of each region and field whose Start is new, and has passed.
void list_late_starts(const TissueParameters &tissue, SimulationData &data)
{
  const auto check = [&](const Origin &origin, double start) {
    if (start > 0 && start < data.clock.now() - data.clock.slack() &&
        data.changed_entries.count(origin.section + "/Start") > 0)
      data.notes.push_back(warning(origin.about(
          "Start", "is ", to_text(start), " ms, before the checkpoint at t = ", to_text(data.clock.now()),
          " ms, so it acts only from then on.")));
  };
  for (const RegionParameters &region : tissue.regions)
    check(region.shape.origin, region.start);
  for (const FieldParameters &field : tissue.fields)
    check(field.origin, field.start);
}

} // namespace

void report_unread(const State &given, const State &loaded, Notes &notes)
{
  // The program keeps the first three itself, and a parameter switches the last.
  constexpr std::array optional_keys{"frames", "beat_log", "started_from", "singularities"};
  std::vector<std::string> unread;
  for (const auto &[key, value] : given.values.items())
    if (!loaded.values.contains(key) && !contains(optional_keys, key))
      unread.push_back(key);
  for (const NodeArray &array : given.arrays)
    if (loaded.find(array.name) == nullptr && array.name != "is_tissue" && !contains(array.name, ':') &&
        array.name != "ionic_model")
      unread.push_back(array.name);
  if (!unread.empty())
    notes.push_back(
        warning(given.source, " holds ", join(unread, ", "), ", which no observer of this run keeps. ",
                "Later checkpoints lose that, unless you resume with the observer that saved it."));
}

void review_changes(const Parameters &parameters, const FileDigests &files, const State &state,
                    SimulationData &data)
{
  bool has_changed = false;
  data.changed_entries.clear();
  data.is_branch = state.starts_branch;
  const auto review = [&] {
    has_changed = rank_of(data.comm) == 0 && list_changed_files(files, state, data.notes);
    if (!state.values.contains("parameters"))
      return;
    const ParameterValues before = state.values.at("parameters"), now = parameters.values();
    for (const auto &[entry, value] : now)
      if (const auto old = before.find(entry); old == before.end() || old->second != value)
        data.changed_entries[entry] = old == before.end() ? "" : old->second.empty() ? "unset" : old->second;
    has_changed |= list_changes(parameters, before, now, data.clock.now(), state.starts_branch, data.notes);
    list_late_stimuli(parameters, before, now, data.clock.now(), data.notes);
    list_late_starts(parameters.tissue, data);
  };
  collectively(data.comm, [&] { state.read(review); });
  data.case_has_changed = on_any_rank(data.comm, has_changed);
}

} // namespace dualbeat

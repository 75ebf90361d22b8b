#include <dualbeat/program/branch.h>

#include <dualbeat/output/checkpoint.h>

namespace dualbeat {
namespace {

Path resolved(const Path &path)
{
  std::error_code ignored;
  const Path whole = std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
  return whole.has_filename() ? whole : whole.parent_path();
}

} // namespace

BranchPoint BranchPoint::parse(const std::string &text)
{
  const std::size_t at = text.rfind('@');
  if (std::error_code ignored; at == std::string::npos || std::filesystem::is_directory(text, ignored))
    return {text, std::nullopt};
  const std::optional<double> time = to_number(text.substr(at + 1));
  if (!time || !std::isfinite(*time) || at == 0)
    throw input_error("--start-from: ", in_quotes(text),
                      " is no directory, nor one with @ and a time. Write it as output@1280, in ms.");
  return {text.substr(0, at), time};
}

Path BranchPoint::absolute_directory() const
{
  return resolved(directory);
}

void BranchPoint::check(const Path &output, const Origin &output_origin) const
{
  try {
    require_checkpoint(directory / "checkpoints", time);
  } catch (const Error &error) {
    throw input_error("--start-from: ", error.what());
  }
  // A branch may lie in a directory of its own within the source's, but neither in what the other writes.
  const auto is_results_of = [](const Path &path, const Path &run) {
    const Path within = resolved(path).lexically_relative(resolved(run));
    return contains(std::array{".", "checkpoints", "frames", "beats", "matrices"}, within.begin()->string());
  };
  if (is_results_of(output, directory) || is_results_of(directory, output))
    throw output_origin.error(
        "Directory", output.string(),
        " would mix this run with the one that it starts from. Give the branch a directory of its own.");
}

void Lineage::begin_at(const BranchPoint &point, const State &state)
{
  source = {{"directory", point.absolute_directory().string()},
            {"checkpoint", Path(state.source).filename().string()},
            {"time", state.values.at("time")}};
}

void Lineage::finish(const SimulationView & /*simulation*/, Summary &summary)
{
  summary["started_from"] = source;
}

void Lineage::save(State &state) const
{
  if (!source.is_null())
    state.values["started_from"] = source;
}

void Lineage::load(const State &state)
{
  source = state.values.value("started_from", nlohmann::json());
}

std::string Lineage::comment() const
{
  return source.is_null() ? ""
                          : "# The run is a branch of " +
                                source.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace) + ".\n";
}

} // namespace dualbeat

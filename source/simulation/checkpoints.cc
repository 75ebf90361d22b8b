#include <dualbeat/simulation/checkpoints.h>

#include <dualbeat/output/checkpoint.h>
#include <dualbeat/simulation/implementation.h>

namespace dualbeat {
namespace {

/// With a bath, a checkpoint is of the body, and this array is 1 at the tissue's nodes. All others but u_e
/// are 0 in the bath.
const std::string tissue_mark = "is_tissue";

const Mesh &mesh_for_checkpoints(const Simulation &simulation)
{
  if (simulation.data().cell)
    throw CollectiveError(simulation.implementation().parameters->geometry.origin.error(
        "Type", "a single cell has no checkpoints. Run it again with --overwrite."));
  return simulation.data().discretization->body().mesh();
}

/// A checkpoint need not hold the parameters, and parameters.prm beside it is then the record.
void add_earlier_parameters(MPI_Comm comm, const Path &file, State &state, Notes &notes)
{
  std::string values;
  if (rank_of(comm) == 0)
    try {
      Parameters earlier;
      earlier.apply(read_statements(file));
      values =
          nlohmann::json(earlier.values()).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
    } catch (const Error &) {
      notes.push_back(warning("neither the checkpoint nor ", file.string(),
                              " gives the earlier parameters, so changes to them cannot be listed."));
    }
  broadcast(comm, values);
  if (!values.empty() && state.values.is_object())
    state.values["parameters"] = nlohmann::json::parse(values);
}

} // namespace

std::string save_checkpoint(const Simulation &simulation, const std::string &directory,
                            const std::string &kept, bool lasting)
{
  const PhaseTimer timer(Phase::checkpoint, &simulation.implementation().times);
  const Mesh &mesh = mesh_for_checkpoints(simulation);
  State state = simulation.state();
  if (simulation.data().discretization->has_bath())
    state.arrays.push_back({tissue_mark, Vector(simulation.v().size(), 1)});
  return write_checkpoint(Path(directory) / "checkpoints", mesh, state, kept, lasting).string();
}

State load_checkpoint(const Simulation &simulation, const std::string &directory, std::optional<double> time)
{
  const PhaseTimer timer(Phase::checkpoint, &simulation.implementation().times);
  const Mesh &mesh = mesh_for_checkpoints(simulation);
  State state = read_checkpoint(Path(directory) / "checkpoints", mesh, simulation.notes(), time);
  Vector expected(simulation.v().size(), 1);
  expected.resize(mesh.n_owned());
  if (on_any_rank(simulation.communicator(), state.find(tissue_mark) != nullptr
                                                 ? state.array(tissue_mark) != expected
                                                 : contains(expected, 0)))
    throw CollectiveError(simulation.data().model->parameters.origin.error(
        "", "the bath has other nodes than in ", state.source,
        ". Resume with the same regions of Type bath, or start a new run."));
  for (NodeArray &array : state.arrays)
    if (array.name != "u_e")
      array.values.resize(simulation.v().size());
  if (!state.values.contains("parameters"))
    add_earlier_parameters(simulation.communicator(), Path(directory) / "parameters.prm", state,
                           simulation.notes());
  return state;
}

} // namespace dualbeat

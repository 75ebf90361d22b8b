#include <dualbeat/observers/simulation_view.h>

#include <dualbeat/discretization/points.h>
#include <dualbeat/observers/simulation_data.h>

namespace dualbeat {

MPI_Comm SimulationView::communicator() const
{
  return shown->comm;
}

double SimulationView::time() const
{
  return shown->clock.now();
}

double SimulationView::previous_time() const
{
  return shown->previous_time;
}

long long SimulationView::steps() const
{
  return shown->steps;
}

const Vector &SimulationView::v() const
{
  return shown->solution->v;
}

std::vector<NodeArray> SimulationView::arrays(bool with_states) const
{
  std::vector<NodeArray> all = shown->solution->arrays(with_states);
  if (shown->extracellular && !shown->solution->layout.has_extracellular())
    all.insert(all.begin() + 1, {"u_e", shown->extracellular->potential(v())});
  return all;
}

Vector SimulationView::array(const std::string &name) const
{
  if (name == "u_e" && shown->extracellular && !shown->solution->layout.has_extracellular())
    return shown->extracellular->potential(v());
  std::vector<std::string> names;
  for (const bool with_states : {false, true}) {
    names.clear();
    for (NodeArray &array : shown->solution->arrays(with_states))
      if (names.emplace_back(array.name) == name)
        return std::move(array.values);
  }
  throw CollectiveError(input_error("The simulation has no array ", in_quotes(name), ". ",
                                    name == "u_e" && !shown->cell
                                        ? "Set Output/Extracellular potential to yes."
                                        : suggest_name(name, names)));
}

std::vector<Vec3> SimulationView::points() const
{
  if (shown->cell)
    return {Vec3()};
  const Mesh &mesh = shown->discretization->body().mesh();
  return {mesh.points.begin(), mesh.points.begin() + mesh.n_owned()};
}

Vector SimulationView::volumes() const
{
  return shown->cell ? Vector{1} : shown->model->mass();
}

double SimulationView::interpolate(const Vector &values, const Vec3 &point) const
{
  if (shown->cell)
    return values.at(0);
  const Mesh &mesh = (on_any_rank(shown->comm, values.size() > v().size()) ? shown->discretization->body()
                                                                           : *shown->discretization)
                         .mesh();
  collectively(shown->comm, [&] { check_size("The array to interpolate", values.size(), mesh.n_owned()); });
  const PointWeights place = locate_point(mesh, point);
  return place.near ? global_sum(shown->comm, place.local_sum(values.data())) : NAN;
}

Notes &SimulationView::notes() const
{
  return shown->notes;
}

const ParameterValues::value_type *SimulationData::change_in(const std::string &section) const
{
  for (const auto &entry : changed_entries)
    if (starts_with(entry.first, section + "/") && !entry.second.empty())
      return &entry;
  return nullptr;
}

void check_same_names(MPI_Comm comm, const std::vector<NodeArray> &arrays)
{
  const std::string names = join(transformed(arrays, std::mem_fn(&NodeArray::name)), ", ");
  std::string of_root = names;
  broadcast(comm, of_root);
  if (on_any_rank(comm, names != of_root))
    throw CollectiveError(
        input_error("An observer gives other arrays on some ranks than on rank 0, which has ", of_root,
                    ". Give each on every rank, even on one that owns no node."));
}

} // namespace dualbeat

#include <dualbeat/observers/electrodes.h>

#include <dualbeat/discretization/dipole_weights.h>
#include <dualbeat/observers/simulation_data.h>

namespace dualbeat {
namespace {

std::vector<Vector> pseudo_weights(const Tissue &tissue, const std::vector<ElectrodeParameters> &electrodes,
                                   double bath_conductivity)
{
  Shape surroundings;
  surroundings.kind = "box";
  std::tie(surroundings.lower_corner, surroundings.upper_corner) = bounding_box(tissue.mesh);
  for (const ElectrodeParameters &electrode : electrodes)
    if (surroundings.holds(*electrode.position) && locate_point(tissue.mesh, *electrode.position).inside)
      throw CollectiveError(electrode.origin.error(
          electrode.position_entry, *electrode.position,
          " cm is in the tissue, where the pseudo-ECG is singular. Move it out, or use "
          "a Probe for u_e, or set Measurements/Electrodes to conductor."));
  const auto scaled = [&](int cell) {
    return 1 / (4 * pi * bath_conductivity) * tissue.materials.of_cell(cell).intracellular;
  };
  return dipole_weights(tissue.discretization, scaled,
                        transformed(electrodes, std::mem_fn(&ElectrodeParameters::contact_points)));
}

PointWeights place_in(const Mesh &body, const ElectrodeParameters &electrode)
{
  const std::vector<Vec3> points = electrode.contact_points();
  PointWeights mean;
  for (const Vec3 &point : points) {
    const PointWeights place = locate_point(body, point);
    if (!place.near) {
      const auto [low, high] = bounding_box(body);
      throw CollectiveError(electrode.origin.error(
          electrode.position_entry, point, " cm is not in the tissue or a bath, which lie between ", low,
          " and ", high, " cm. Move the electrode, or set Measurements/Electrodes to pseudo."));
    }
    for (const auto &[node, weight] : place.weights)
      mean.weights.emplace_back(node, weight / size_of(points));
  }
  return mean;
}

} // namespace

void Electrodes::declare(Section &root)
{
  Section &section = root["Measurements"];
  section.add("Bath conductivity", bath_conductivity, "mS/cm", {1e-9, 1e9},
              "Scales the pseudo-ECG, and is that of a bath that gives none.");
  section.add_choice("Electrodes", method, {"auto", "pseudo", "conductor"},
                     "pseudo: as if the tissue lay in an unbounded bath. conductor: u_e in the mesh, by lead "
                     "fields unless the model is the bidomain. auto: that, if there is a bath.");
  root.add_family(
      "Electrode", points,
      "A point or a disc whose potential goes into ecg.csv. Those named RA, LA, LL and V1 to V6 give the "
      "standard leads in ecg-leads.csv.");
  root.add_family("Grid", grids,
                  "Electrodes in rows, with the columns NAME_ROW_COLUMN in ecg.csv. The bipolar "
                  "electrograms of neighbours in a row go into ecg-leads.csv.");
  root.add_family("Lead", leads, "The mean of some electrodes less that of others, for ecg-leads.csv.");
}

void Electrodes::check() const
{
  std::for_each(points.begin(), points.end(), std::mem_fn(&ElectrodeParameters::check));
  std::for_each(grids.begin(), grids.end(), std::mem_fn(&GridParameters::check));
  all_leads();
}

std::vector<ElectrodeParameters> Electrodes::all() const
{
  std::vector<ElectrodeParameters> list = concatenated(grids, &GridParameters::electrodes);
  list.insert(list.begin(), points.begin(), points.end());
  return list;
}

Leads Electrodes::all_leads() const
{
  std::vector<LeadParameters> list = concatenated(grids, &GridParameters::bipoles);
  list.insert(list.begin(), leads.begin(), leads.end());
  return {all(), list};
}

bool Electrodes::set_up(const SimulationView &simulation)
{
  count = size_of(all());
  return simulation.data().model != nullptr;
}

void Electrodes::adapt(const SimulationView &simulation)
{
  const TissueModel &model = *simulation.data().model;
  const Mesh &body = model.discretization.body().mesh();
  const auto lead_field = [&](const PointWeights &place) {
    return simulation.data().extracellular->lead_field(place.on_all_nodes(body.n_owned()));
  };
  const auto place = [&](const ElectrodeParameters &electrode) { return place_in(body, electrode); };
  if (count == 0)
    return;
  if (!reads_conductor(model.parameters.has_bath()))
    on_v = pseudo_weights(model, all(), bath_conductivity);
  else if (model.layout.has_extracellular())
    on_u_e = transformed(all(), place);
  else
    on_v = transformed(transformed(all(), place), lead_field);
  if (model.parameters.has_split_steps)
    signals.set_weights(
        count, [&](int e) { return on_v.empty() ? lead_field(on_u_e[e]) : on_v[e]; },
        simulation.data().tissue_solution->membrane.tiles);
}

Vector Electrodes::sample(const SimulationView &simulation) const
{
  const TissueSolution &solution = *simulation.data().tissue_solution;
  Vector values{simulation.time()};
  for (const Vector &weights : on_v)
    values.push_back(local_dot(weights.data(), solution.v.data(), size_of(weights)));
  for (const PointWeights &place : on_u_e)
    values.push_back(place.local_sum(solution.layout.extracellular().in(solution.u.data())));
  if (count > 0)
    reduce_in_place(simulation.communicator(), &values[1], count, MPI_SUM);
  return values;
}

void Electrodes::start(const SimulationView &simulation)
{
  row = sample(simulation);
  signals.start(simulation.data().clock);
}

void Electrodes::after_step(const SimulationView &simulation)
{
  const Vector before = std::exchange(row, sample(simulation));
  if (simulation.data().model->parameters.has_split_steps && count > 0)
    inner_rows = signals.rows_between(simulation.communicator(), before, row);
}

std::vector<CsvTable> Electrodes::tables() const
{
  std::vector<std::string> columns{"time"};
  for (const ElectrodeParameters &electrode : all())
    columns.push_back(electrode.name);
  const Leads differences = all_leads();
  const auto of_leads = [differences](const Vector &of_electrodes) { return differences.row(of_electrodes); };
  constexpr auto trace = CsvTable::Rows::trace;
  return {{"ecg.csv", columns, [this] { return row; }, trace, [this] { return inner_rows; }},
          {"ecg-leads.csv", differences.columns(), [this, of_leads] { return of_leads(row); }, trace,
           [this, of_leads] { return transformed(inner_rows, of_leads); }}};
}

} // namespace dualbeat

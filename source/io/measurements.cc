#include <dualbeat/io/measurements.h>

#include <dualbeat/measurement/pseudo_ecg.h>

namespace dualbeat {

void NamedPoint::declare(Section &section)
{
  section.track(origin);
  section.add("Position", position, "cm", {}, "Its coordinates. Required.");
}

void MeasurementParameters::declare(Section &root)
{
  Section &section = root.subsection("Measurements", "Of the maps, the probes and the pseudo-ECG.");
  section.add("Activation threshold", threshold, "mV", {},
              "Activation is its upward crossing. If empty, 0 mV, or 50 mV for rogers-mcculloch.");
  section.add("Repolarization", repolarization_percent, "%", {1, 99},
              "Of the way from the peak back to the potential just before the beat; 90 gives APD90.");
  section.add("Bath conductivity", bath_conductivity, "mS/cm", {1e-9, 1e9}, "Scales the pseudo-ECG.");
  root.add_family("Probe", probes, "A point in the tissue, whose potentials go into probes.csv.");
  root.add_family("Electrode", electrodes, "A point outside the tissue, whose pseudo-ECG goes into ecg.csv.");
}

Activation::Criteria MeasurementParameters::criteria(const IonicModelInfo &model) const
{
  return {threshold.value_or(model.activation_threshold), repolarization_percent / 100};
}

nlohmann::ordered_json to_summary(const Activation &activation)
{
  nlohmann::ordered_json summary;
  for (int k = 0; k < Activation::n_results; ++k) {
    const double value = activation.*Activation::members[k].value;
    summary[Activation::members[k].name] =
        value == Activation::never ? nlohmann::ordered_json() : nlohmann::ordered_json(value);
  }
  summary["activations"] = static_cast<int>(std::min(activation.activations, 1e9));
  return summary;
}

Measurements::Measurements(const Tissue &tissue, const MeasurementParameters &parameters,
                           const Membrane &membrane)
    : tissue(tissue), parameters(parameters),
      criteria(parameters.criteria(find_ionic_model(tissue.parameters.ionic_model))),
      v(membrane.initial_potential())
{
  const Mesh &mesh = tissue.mesh;
  Vector diastolic(v.size());
  node_activations.reserve(v.size());
  for (std::size_t node = 0; node < v.size(); ++node) {
    diastolic[node] = membrane.start_of(tissue.node_materials[node]).relaxation.diastolic_potential;
    node_activations.emplace_back(v[node], diastolic[node]);
  }
  for (const NamedPoint &probe : parameters.probes) {
    if (!probe_weights.emplace_back(locate_point(mesh, *probe.position)).near) {
      const auto [low, high] = bounding_box(mesh);
      throw CollectiveError(probe.origin.error("Position", *probe.position,
                                               " cm is not in the tissue, which lies between ", low, " and ",
                                               high, " cm. Move the probe."));
    }
    const auto at_probe = [&](const Vector &field) {
      return global_sum(mesh.communicator(), probe_weights.back().local_sum(field.data()));
    };
    const double initial = at_probe(v);
    probe_activations.emplace_back(initial, at_probe(diastolic));
  }
  starting_probes = probe_activations;
  for (const NamedPoint &electrode : parameters.electrodes) {
    if (locate_point(mesh, *electrode.position).inside)
      throw CollectiveError(
          electrode.origin.error("Position", *electrode.position,
                                 " cm is in the tissue, where the "
                                 "pseudo-ECG is singular. Move it out, or use a Probe for u_e."));
    leads.push_back(pseudo_ecg_weights(tissue, *electrode.position, parameters.bath_conductivity));
  }
}

void Measurements::observe(double begin, double end, const Vector &u)
{
  const int n = tissue.mesh.n_owned(), n_fields = tissue.n_fields;
  last_begin = begin;
  last_end = end;
  old_v.swap(v);
  tissue.transmembrane_potential(u, v);
  for (int node = 0; node < n && end > begin; ++node)
    node_activations[node].observe(begin, end, old_v[node], v[node], criteria);

  const double *const u_e = n_fields == 2 ? u.data() + n : v.data(), *const values = v.data(),
                      *const mass = tissue.mass.data();
  double volume = 0, v_max = -HUGE_VAL, ue_max = -HUGE_VAL, ue_min = HUGE_VAL;
#pragma omp simd reduction(+ : volume) reduction(max : v_max, ue_max) reduction(min : ue_min)
  for (int i = 0; i < n; ++i) {
    volume += mass[i];
    v_max = values[i] > v_max ? values[i] : v_max;
    ue_max = u_e[i] > ue_max ? u_e[i] : ue_max;
    ue_min = u_e[i] < ue_min ? u_e[i] : ue_min;
  }
  Vector maxima{v_max, ue_max, -ue_min}, sums{volume, local_dot(mass, values, n)};
  for (const PointWeights &probe : probe_weights)
    for (int field = 0; field < n_fields; ++field)
      sums.push_back(probe.local_sum(field == 0 ? values : u_e));
  for (const Vector &lead : leads)
    sums.push_back(local_dot(lead.data(), values, n));
  reduce_in_place(tissue.mesh.communicator(), maxima.data(), size_of(maxima), MPI_MAX);
  reduce_in_place(tissue.mesh.communicator(), sums.data(), size_of(sums), MPI_SUM);
  last_state = {sums[0], sums[1] / sums[0], maxima[0], n_fields == 2 ? maxima[1] + maxima[2] : 0};

  for (int p = 0; p < size_of(probe_weights) && end > begin; ++p)
    probe_activations[p].observe(begin, end, probe_row[1 + p * n_fields], sums[2 + p * n_fields], criteria);
  probe_row = electrode_row = {end};
  probe_row.insert(probe_row.end(), sums.begin() + 2, sums.end() - size_of(leads));
  electrode_row.insert(electrode_row.end(), sums.end() - size_of(leads), sums.end());
}

std::vector<std::string> Measurements::probe_columns() const
{
  std::vector<std::string> columns{"time"};
  for (const NamedPoint &probe : parameters.probes)
    for (int field = 0; field < tissue.n_fields; ++field)
      columns.push_back(probe.name + (field == 0 ? ".v" : ".u_e"));
  return columns;
}

std::vector<std::string> Measurements::electrode_columns() const
{
  std::vector<std::string> columns{"time"};
  for (const NamedPoint &electrode : parameters.electrodes)
    columns.push_back(electrode.name);
  return columns;
}

std::vector<NodeField> Measurements::maps(int count) const
{
  std::vector<NodeField> fields;
  for (int k = 0; k < count; ++k) {
    NodeField &field = fields.emplace_back(NodeField{Activation::members[k].name, {}});
    for (const Activation &activation : node_activations)
      field.values.push_back(activation.*Activation::members[k].value);
  }
  return fields;
}

nlohmann::ordered_json Measurements::probe_summary() const
{
  auto summary = nlohmann::ordered_json::object();
  for (int p = 0; p < size_of(probe_activations); ++p) {
    nlohmann::ordered_json &entry = summary[parameters.probes[p].name] = to_summary(probe_activations[p]);
    entry["position"] = parameters.probes[p].position->x;
  }
  return summary;
}

WaveFate Measurements::wave_fate(double first_stimulus) const
{
  Vector slopes(v.size());
  for (std::size_t node = 0; node < v.size() && last_end > last_begin; ++node)
    slopes[node] = (v[node] - old_v[node]) / (last_end - last_begin);
  return find_wave_fate(tissue, node_activations, slopes, last_end, first_stimulus);
}

void Measurements::save(Checkpoint &checkpoint) const
{
  for (NodeField &field : maps(Activation::members.size()))
    checkpoint.fields.push_back({"map:" + field.name, std::move(field.values)});
  nlohmann::json &probes = checkpoint.state["probes"] = nlohmann::json::object();
  for (int p = 0; p < size_of(probe_activations); ++p)
    for (const Activation::Member &member : Activation::members)
      probes[parameters.probes[p].name][member.name] = probe_activations[p].*member.value;
}

void Measurements::restore(const Checkpoint &checkpoint)
{
  const nlohmann::json &probes = checkpoint.state.at("probes");
  for (int k = 0; k < size_of(Activation::members); ++k) {
    const Activation::Member &member = Activation::members[k];
    if (k >= Activation::n_required && checkpoint.find_field(concat("map:", member.name)) == nullptr)
      continue;
    const Vector &values = checkpoint.field(concat("map:", member.name));
    for (std::size_t node = 0; node < values.size(); ++node)
      node_activations[node].*member.value = values[node];
    for (int p = 0; p < size_of(probe_activations); ++p)
      if (const std::string &name = parameters.probes[p].name; probes.contains(name))
        probe_activations[p].*member.value = probes.at(name).at(member.name).get<double>();
  }
}

} // namespace dualbeat

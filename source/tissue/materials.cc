#include <dualbeat/tissue/materials.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/base/signals.h>

#include <iomanip>

namespace dualbeat {
namespace {

/// Each has tables of its own, and is paced alone.
constexpr int most_membranes = 1024;
constexpr double obstacle_factor = 1e-3;
/// In mV, between two models. About so much takes a resting cell to its threshold.
constexpr double widest_rests = 30;

Material of_region(const RegionParameters &region, const Material &bulk, double bath_conductivity)
{
  const bool is_scar = region.type == RegionParameters::Type::scar;
  const double factor = region.conductivity_factor;
  const Vec3 inside = (is_scar ? 0 : factor) * region.intracellular.value_or(bulk.intracellular);
  const Vec3 usual = region.is_bath() ? bath_conductivity * Vec3(1, 1, 1) : bulk.extracellular;
  return {&region, is_scar, false, region.is_bath() ? Vec3() : inside,
          factor * region.extracellular.value_or(usual)};
}

std::string describe_start(const RegionParameters &region, long long n_excitable)
{
  if (n_excitable == 0)
    return warning(region.shape.origin.about("", "lies in scar, so its Start changes no excitable cell."));
  const bool is_scar = region.type == RegionParameters::Type::scar;
  return concat("At t = ", to_text(region.start), " ms, Region ", region.name,
                is_scar ? " will turn " : " will give ", n_excitable,
                is_scar ? " cells into scar." : " cells its properties; they stay excitable.");
}

/// Scales both conductivities alike. A speed goes with their square root.
void match_velocities(Material &material, const Vec3 &velocities, const MembraneVariant &membrane,
                      const TissueParameters &parameters)
{
  const Cable cable = membrane.cable();
  if (!cable.conducts())
    throw CollectiveError((material.region != nullptr ? material.region->shape.origin : parameters.origin)
                              .error("Conduction velocities",
                                     "this membrane carries no wave from rest, at any conductivity. "
                                     "Check its constants, or give conductivities."));
  const double speed = cable.true_speed();
  const Vec3 present = material.effective_conductivity();
  for (int d = 0; d < 3; ++d) {
    const double factor =
        parameters.capacitance_per_volume() * std::pow(velocities[d] / speed, 2) / present[d];
    material.intracellular[d] *= factor;
    material.extracellular[d] *= factor;
  }
}

} // namespace

Vec3 in_series(const Vec3 &intracellular, const Vec3 &extracellular)
{
  Vec3 result;
  for (int d = 0; d < 3; ++d)
    result[d] = intracellular[d] * (extracellular[d] / (intracellular[d] + extracellular[d]));
  return result;
}

StartingCell make_starting_cell(MPI_Comm comm, const TissueParameters &parameters,
                                const IonicModelInfo &model, const ModelOptions &options)
{
  std::optional<SingleCell> made;
  collectively(comm, [&] { made.emplace(model, options); }); // which may compile it
  SingleCell &cell = *made;
  bool missed = false;
  for (int beat = 0; beat < parameters.prepacing.beats; ++beat)
    collectively(comm, [&] {
      try {
        missed = parameters.prepacing.apply_beat(cell) < model.activation_threshold;
      } catch (const Error &error) {
        stop_if_asked("pre-pacing"); // which is no fault of the input
        throw parameters.origin.error("Pre-pacing", error.what());
      }
    });
  return {cell, Relaxation(cell, model.potential_scale), missed};
}

Materials::Materials(const Mesh &mesh, const TissueParameters &parameters)
    : by_cell(mesh.n_cells(), bulk), by_node(mesh.n_owned(), no_membrane)
{
  const PhaseTimer timer(Phase::membrane);
  MPI_Comm comm = mesh.communicator();
  assign_regions(mesh, parameters);

  const auto add = [&](Material material, const std::optional<Vec3> &velocities) {
    material.is_present = on_any_rank(comm, contains(by_cell, size()));
    const bool has_own_cell = material.region == nullptr || material.is_excitable() ||
                              (!material.is_scar && material.region->start > parameters.as_of);
    const RegionParameters *const owner = has_own_cell ? material.region : nullptr;
    const IonicModelInfo &model = parameters.model_of(owner);
    const ModelOptions options = parameters.model_options(owner);
    variants.push_back({size(), &model, options,
                        has_own_cell ? make_starting_cell(comm, parameters, model, options) : start_of(bulk),
                        0, material.is_excitable()});
    if (velocities && has_own_cell)
      match_velocities(material, *velocities, variants.back(), parameters);
    if (!mesh.fibres.has_sheets && (material.region == nullptr || !material.region->is_bath())) {
      material.intracellular[2] = material.intracellular[1];
      material.extracellular[2] = material.extracellular[1];
    }
    list.push_back(material);
  };
  add({nullptr, false, false, parameters.intracellular, parameters.extracellular}, parameters.velocities);
  for (const RegionParameters &region : parameters.regions)
    add(of_region(region, list[bulk], parameters.bath_conductivity), region.velocities);
  assign_membranes(mesh);

  for (const FieldParameters &given : parameters.fields) {
    Field made(mesh, given, parameters.models_in_use());
    if (given.start > parameters.as_of)
      continue;
    const Field &field = all_fields.emplace_back(std::move(made));
    for (int space = 0; space < 2; ++space)
      if (given.scales(space)) {
        factors[space].resize(mesh.n_cells(), 1);
        std::transform(field.values.begin(), field.values.end(), factors[space].begin(),
                       factors[space].begin(), std::multiplies<>());
      }
  }
  vary_membranes(mesh, parameters);
  largest_ratio = measure_contrast(comm, parameters.is_bidomain());
}

void Materials::assign_regions(const Mesh &mesh, const TissueParameters &parameters)
{
  const std::deque<RegionParameters> &regions = parameters.regions;
  std::vector<int> order = indices_where(size_of(regions), [&](int r) { return !regions[r].is_bath(); });
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return regions[a].start < regions[b].start; });
  std::vector<int> numbers = by_cell;
  for (const int r : order) {
    const RegionParameters &region = regions[r];
    const bool is_tissue = region.type == RegionParameters::Type::tissue;
    const std::vector<int> cells =
        region.patches.among(region.shape.cells(mesh), mesh, region.shape.origin, on_regions);
    long long n_excitable = 0;
    collectively(mesh.communicator(), [&] {
      for (const int cell : cells) {
        const RegionParameters *const below = numbers[cell] == bulk ? nullptr : &regions[numbers[cell] - 1];
        if (is_tissue && below != nullptr && below->type == RegionParameters::Type::scar &&
            below->start < region.start)
          continue;
        if (is_tissue && region.start > 0 && &parameters.model_of(below) != &parameters.model_of(&region))
          throw region.shape.origin.error(
              "Start", "the cells at ", mesh.centre(cell), " cm cannot change their Ionic model from ",
              parameters.model_of(below).name, " during a run. Give the region that model, or move it.");
        n_excitable += below == nullptr || below->type == RegionParameters::Type::tissue ? 1 : 0;
        numbers[cell] = r + 1;
      }
    });
    if (region.start <= parameters.as_of)
      by_cell = numbers;
    if (region.start > 0)
      on_regions.push_back(describe_start(region, global_count(mesh.communicator(), n_excitable)));
  }
  for (const int r : order)
    if (regions[r].type == RegionParameters::Type::scar && regions[r].start == 0 &&
        regions[r].patches.density > 0 && parameters.as_of == 0 &&
        !on_any_rank(mesh.communicator(), any_of(regions[r].shape.cells(mesh), [&](int c) {
                       return by_cell[c] != bulk &&
                              regions[by_cell[c] - 1].type == RegionParameters::Type::scar;
                     })))
      on_regions.push_back(warning(
          regions[r].shape.origin.about("", "later regions turn all of this scar back into tissue. Put them "
                                            "before it, give them a Start, or use a Field.")));
}

void Materials::report(const TissueParameters &parameters, Notes &notes) const
{
  notes.insert(notes.end(), on_regions.begin(), on_regions.end());
  for (const Field &field : all_fields)
    notes.insert(notes.end(), field.notes.begin(), field.notes.end());
  for (const Material &material : list)
    if (material.region != nullptr ? material.region->velocities && material.is_present
                                   : parameters.velocities.has_value())
      notes.push_back(concat(std::setprecision(4), "The conduction velocities", material.whereabouts(),
                             " give σ_i = ", material.intracellular, " and σ_e = ", material.extracellular,
                             " mS/cm."));

  std::vector<std::pair<double, std::string>> rests;
  double scale = HUGE_VAL;
  for (const MembraneVariant &variant : variants)
    if (variant.is_used) {
      rests.emplace_back(variant.start.relaxation.diastolic_potential, variant.model->name);
      scale = std::min(scale, variant.model->potential_scale);
    }
  std::sort(rests.begin(), rests.end());
  if (!rests.empty() && rests.back().second != rests[0].second &&
      rests.back().first > rests[0].first + widest_rests * scale)
    notes.push_back(
        warning(std::setprecision(3), rests[0].second, " rests at ", rests[0].first, " mV and ",
                rests.back().second, " at ", rests.back().first,
                " mV, so where they touch, the one will excite the other. Check each Ionic model."));
}

void Materials::assign_membranes(const Mesh &mesh)
{
  for (int number = 0; number < size(); ++number) {
    if (list[number].is_scar)
      continue;
    std::vector<double> touched(mesh.points.size());
    for (int c = 0; c < mesh.n_cells(); ++c)
      if (by_cell[c] == number)
        for (const int node : mesh.cell(c))
          touched[node] = 1;
    mesh.nodes->add_ghosts_to_owners(touched.data());
    for (int node = 0; node < mesh.n_owned(); ++node)
      if (touched[node] > 0)
        by_node[node] = number;
  }
}

void Materials::vary_membranes(const Mesh &mesh, const TissueParameters &parameters)
{
  MPI_Comm comm = mesh.communicator();
  if (all_of(all_fields, std::mem_fn(&Field::on_cells)))
    return;

  // The owned nodes, and then the cells. Each field in turn splits the membranes by its levels.
  std::vector<int> numbers = by_node;
  for (const int material : by_cell)
    numbers.push_back(list[material].is_scar ? no_membrane : material);
  std::vector<MembraneVariant> kinds = variants;
  for (const Field &field : all_fields) {
    if (field.on_cells())
      continue;
    const auto has_it = [&](const auto &kind) {
      return field.parameters.constant_of(*kind.model) != nullptr;
    };
    const std::vector<bool> is_affected = transformed(kinds, has_it);
    std::vector<std::array<int, 2>> keys;
    for (int i = 0; i < size_of(numbers); ++i) {
      const CellNodes nodes = i < mesh.n_owned() ? CellNodes(&i, 1) : mesh.cell(i - mesh.n_owned());
      double mean = 0;
      for (const int node : nodes)
        mean += field.values[node] / nodes.size();
      keys.push_back(
          {numbers[i], numbers[i] != no_membrane && is_affected[numbers[i]] ? field.level_of(mean) : 0});
    }
    std::vector<std::array<int, 2>> distinct = distinct_on_all_ranks(comm, keys);
    distinct.erase(std::remove(distinct.begin(), distinct.end(), std::array{no_membrane, 0}), distinct.end());
    for (int i = 0; i < size_of(numbers); ++i)
      numbers[i] = numbers[i] == no_membrane ? no_membrane : position_in(distinct, keys[i]);
    const std::vector<MembraneVariant> before = std::exchange(kinds, {});
    collectively(comm, [&] {
      if (size_of(distinct) > most_membranes)
        throw field.parameters.origin.error("Levels", "the regions and fields make ", distinct.size(),
                                            " different membranes, and at most ", most_membranes,
                                            " are possible. Use fewer levels.");
      for (const auto &[number, level] : distinct)
        field.apply(level, *before[number].model, kinds.emplace_back(before[number]).options);
    });
  }

  for (int node = 0; node < mesh.n_owned(); ++node)
    by_node[node] = numbers[node] == no_membrane ? no_membrane : size() + numbers[node];
  std::vector<double> counts(kinds.size());
  cell_membranes = by_cell;
  for (int c = 0; c < mesh.n_cells(); ++c)
    if (const int number = numbers[mesh.n_owned() + c]; number != no_membrane) {
      cell_membranes[c] = size() + number;
      ++counts[number];
    }
  reduce_in_place(comm, counts.data(), size_of(counts), MPI_SUM);
  for (MembraneVariant &own : variants)
    own.is_used = false;
  for (int k = 0; k < size_of(kinds); ++k)
    variants.push_back({kinds[k].material, kinds[k].model, kinds[k].options,
                        make_starting_cell(comm, parameters, *kinds[k].model, kinds[k].options), counts[k],
                        true});
}

int Materials::typical_membrane(int material) const
{
  double left = 0;
  for (const MembraneVariant &variant : variants)
    left += variant.material == material ? variant.n_cells / 2 : 0;
  for (int number = size(); left > 0; ++number)
    if (variants[number].material == material && (left -= variants[number].n_cells) <= 0)
      return number;
  return material;
}

std::vector<ExtremeMembrane> Materials::extreme_membranes(int material) const
{
  std::vector<ExtremeMembrane> extremes;
  for (const auto numbers : {&ModelOptions::constants, &ModelOptions::factors})
    for (const auto &[name, usual] : membrane(typical_membrane(material)).options.*numbers)
      for (const double sign : {1, -1}) {
        const MembraneVariant *farthest = nullptr;
        double value = usual;
        for (const MembraneVariant &variant : variants)
          if (variant.is_used && variant.material == material)
            if (const auto own = (variant.options.*numbers).find(name);
                own != (variant.options.*numbers).end() && sign * own->second > sign * value) {
              farthest = &variant;
              value = own->second;
            }
        const auto is_it = [&](const ExtremeMembrane &known) { return known.membrane == farthest; };
        if (farthest != nullptr && !any_of(extremes, is_it))
          extremes.push_back(
              {farthest, concat(std::setprecision(3), list[material].whereabouts(), " where ", name,
                                numbers == &ModelOptions::factors ? " is multiplied by " : " is ", value)});
      }
  return extremes;
}

bool Materials::is_obstacle(int cell) const
{
  const auto cuts_off = [&](const auto &space) { return !space.empty() && space[cell] < obstacle_factor; };
  return is_scar(cell) || cuts_off(factors[0]) || cuts_off(factors[1]);
}

Material Materials::of_cell(int cell) const
{
  Material material = list[by_cell[cell]];
  if (!factors[0].empty())
    material.intracellular = factors[0][cell] * material.intracellular;
  if (!factors[1].empty())
    material.extracellular = factors[1][cell] * material.extracellular;
  return material;
}

double Materials::measure_contrast(MPI_Comm comm, bool has_extracellular) const
{
  std::array<double, 3> low{HUGE_VAL, HUGE_VAL, HUGE_VAL}, high{};
  const auto include = [&](const Vec3 &total) {
    for (int d = 0; d < 3; ++d) {
      low[d] = std::min(low[d], total[d]);
      high[d] = std::max(high[d], total[d]);
    }
  };
  for (int cell = 0; cell < size_of(by_cell); ++cell)
    if (has_extracellular || !is_scar(cell))
      include(of_cell(cell).total_conductivity());
  for (const Material &material : list)
    if (has_extracellular && material.region != nullptr && material.region->is_bath())
      include(material.total_conductivity());
  low = reduced(comm, low, MPI_MIN);
  high = reduced(comm, high, MPI_MAX);
  return std::max({1.0, high[0] / low[0], high[1] / low[1], high[2] / low[2]});
}

} // namespace dualbeat

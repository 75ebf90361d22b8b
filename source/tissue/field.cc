#include <dualbeat/tissue/field.h>

#include <dualbeat/base/hashing.h>
#include <dualbeat/input/expression.h>
#include <dualbeat/tissue/model_settings.h>

#include <iomanip>

namespace dualbeat {
namespace {

const std::vector<std::string> factor_names{"Intracellular factor", "Extracellular factor",
                                            "Conductivity factor"};
const std::vector<std::string> variables{"x", "y", "z", "transmural", "apicobasal", "value", "random"};
/// These are the bounds of a region's factor too.
constexpr double least_factor = 1e-8, largest_factor = 1e8;
/// A few outliers can stretch the levels until they erase a gradient. That shows in so large a relative
/// change at so large a share of the nodes.
constexpr double large_rounding = 0.1, many_nodes = 0.25;

Expression formula_of(const FieldParameters &field)
{
  try {
    return {field.formula.empty() ? "value" : field.formula, variables};
  } catch (const Error &error) {
    throw field.origin.error("Formula", error.what());
  }
}

/// What a field acts on if it multiplies a variable that a file computes.
const IonicModelInfo::Constant factor_of_variable{"", 1, "", "", {}};

const IonicModelInfo::Variable *variable_of(const FieldParameters &field, const IonicModelInfo &model)
{
  return model.digest.empty() ? nullptr : find_named(model, model.variables, field.quantity);
}

/// Returns at each node the mean of its cells' values. Collective.
std::vector<double> means_at_nodes(const Mesh &mesh, const std::vector<double> &on_cells)
{
  std::vector<double> sums(mesh.points.size()), counts(sums);
  for (int c = 0; c < mesh.n_cells(); ++c)
    for (const int node : mesh.cell(c)) {
      sums[node] += on_cells[c];
      ++counts[node];
    }
  mesh.nodes->sum(sums.data());
  mesh.nodes->sum(counts.data());
  std::transform(sums.begin(), sums.end(), counts.begin(), sums.begin(), std::divides<>());
  return sums;
}

/// A cell has the mean of its nodes' variables. Collective.
std::vector<double> evaluate(const Mesh &mesh, const FieldParameters &field, bool on_cells)
{
  const Expression formula = formula_of(field);
  MeshArray given;
  for (const MeshArray &array : mesh.arrays)
    if (array.name == field.name)
      given = array.on_cells && !on_cells ? MeshArray{"", false, means_at_nodes(mesh, array.values)} : array;
  const bool needs_coordinates = field.needs_coordinates();
  const auto coordinates = [&](int node) { // as GridMap's
    return !needs_coordinates     ? Vec3()
           : field.coordinates_at ? field.coordinates_at(mesh.points[node])
                                  : Vec3(0, mesh.heights[node], mesh.depths[node]);
  };

  std::vector<double> values(on_cells ? mesh.n_cells() : mesh.points.size());
  for (int i = 0; i < size_of(values); ++i) {
    const CellNodes nodes = on_cells ? mesh.cell(i) : CellNodes(&i, 1);
    const double share = 1.0 / nodes.size();
    Vec3 point, place;
    double value = 0;
    std::uint64_t key = 0;
    for (const int node : nodes) {
      point += share * mesh.points[node];
      place += share * coordinates(node);
      value += given.on_cells || given.values.empty() ? 0 : given.values[node];
      key += mixed(mixed(field.seed) + mesh.nodes->id_of(node));
    }
    values[i] =
        formula({point[0], point[1], point[2], std::clamp(place[2], 0.0, 1.0), std::clamp(place[1], 0.0, 1.0),
                 given.on_cells ? given.values[i] : value / nodes.size(),
                 std::ldexp(static_cast<double>(mixed(key) >> 11U), -53)});
  }
  return values;
}

} // namespace

void FieldParameters::declare(Section &section)
{
  section.track(origin);
  section.add_text(
      "Quantity", quantity,
      "Conductivity factor, Intracellular factor, Extracellular factor, or a constant of the ionic model. "
      "With Use = factor, also a variable that it computes.");
  section.add_text("Array", array, "Of the mesh's VTK file, on its points or its cells.");
  section.add_input_path(
      "File", file,
      "A .dat file: a number on each line, for each node or each cell of the mesh file or the grid.");
  section.add_text("Formula", formula,
                   "Of x, y and z in cm, transmural and apicobasal from 0 to 1, the value from Array or "
                   "File, and random, which is uniform from 0 to 1.");
  section.add_choice("Use", use, {"value", "factor"},
                     "Whether it replaces a constant, or multiplies the one that each region has.");
  section.add("Levels", levels, {2, 1024},
              "A constant with more distinct values is rounded to so many even steps.");
  section.add("Seed", seed, Bounds::at_least(0), "Of random.");
  section.add("Start", start, "ms", {0, 1e7}, "When it begins to act, as a drug does.");
}

void FieldParameters::check(const std::vector<const IonicModelInfo *> &models,
                            const GeometryParameters &geometry) const
{
  const auto has_it = [&](const IonicModelInfo *model) { return constant_of(*model) != nullptr; };
  if (!any_of(models, has_it) && !scales(0) && !scales(1)) {
    std::vector<std::string> names = factor_names, model_names;
    for (const IonicModelInfo *model : models) {
      if (variable_of(*this, *model) != nullptr)
        throw origin.error("Quantity", in_quotes(quantity),
                           " is computed from the states. Set Use to factor.");
      model_names.push_back(model->name);
      for (const IonicModelInfo::Constant &constant : model->constants)
        names.push_back(constant.name);
    }
    throw origin.error("Quantity", in_quotes(quantity), " is no factor, and no constant of ",
                       join(model_names, " or "), ". ", suggest_name(quantity, names));
  }
  if (!has_array() && formula.empty())
    throw origin.error("", "has no values. Set Array, File or Formula.");
  if (!array.empty() && !file.empty())
    throw origin.error("File", "takes the place of Array. Remove one of the two.");
  if (formula_of(*this).uses("value") != has_array())
    throw origin.error("Formula", has_array() ? "ignores the Array or File. Use its value, or remove it."
                                              : "uses value. Set Array or File, which gives it.");
  if (!array.empty() && geometry.type != GeometryParameters::Type::file)
    throw origin.error("Array", "only a mesh from a VTK file has arrays. Use a File or a Formula.");
  if (!file.empty() && geometry.type == GeometryParameters::Type::triangulation)
    throw origin.error("File", "a program's triangulation has no order of nodes to follow. Use a Formula.");
}

bool FieldParameters::scales(int space) const
{
  return same_name(quantity, factor_names[space]) || same_name(quantity, factor_names[2]);
}

const IonicModelInfo::Constant *FieldParameters::constant_of(const IonicModelInfo &model) const
{
  const IonicModelInfo::Constant *own = find_named(model, model.constants, quantity);
  return own == nullptr && use == Use::factor && variable_of(*this, model) != nullptr ? &factor_of_variable
                                                                                      : own;
}

bool FieldParameters::needs_coordinates() const
{
  const Expression expression = formula_of(*this);
  return expression.uses("transmural") || expression.uses("apicobasal");
}

Field::Field(const Mesh &mesh, const FieldParameters &parameters,
             const std::vector<const IonicModelInfo *> &models)
    : parameters(parameters)
{
  std::vector<std::string> without;
  for (const IonicModelInfo *model : models)
    if (parameters.constant_of(*model) == nullptr)
      without.push_back(model->name);
    else if (constant == nullptr)
      constant = parameters.constant_of(*model);
  MPI_Comm comm = mesh.communicator();
  values = evaluate(mesh, parameters, on_cells());
  collectively(comm, [&] { check_values(mesh); });
  const auto [lowest, highest] = std::minmax_element(values.begin(), values.end());
  const double low = global_min(comm, values.empty() ? HUGE_VAL : *lowest),
               high = global_max(comm, values.empty() ? -HUGE_VAL : *highest);
  const bool gives = on_cells() || parameters.use == FieldParameters::Use::value;
  notes.push_back(concat(std::setprecision(4), "Field ", parameters.name, gives ? " gives " : " multiplies ",
                         parameters.quantity, gives ? " values from " : " by ", low, " to ", high, "."));
  if (on_cells())
    raise_zeros(comm);
  else
    round_to_levels(mesh, low, high);
  if (!on_cells() && !without.empty())
    notes[0] += " It leaves out the cells of " + join(without, " and ") + ", which have no such constant.";
}

void Field::check_values(const Mesh &mesh) const
{
  const Bounds allowed = on_cells()                                      ? Bounds{0, largest_factor}
                         : parameters.use == FieldParameters::Use::value ? constant->bounds
                                                                         : Bounds();
  for (int i = 0; i < size_of(values); ++i)
    if (!allowed.allow(values[i]))
      throw parameters.origin.error(
          parameters.source(), "gives ", values[i], " at ", on_cells() ? mesh.centre(i) : mesh.points[i],
          " cm. Keep ", parameters.quantity, " finite and ", allowed.lower_excluded ? "above " : "at least ",
          allowed.lower, ", and at most ", allowed.upper, ".");
}

/// A node amid cells that do not conduct would have no potential.
void Field::raise_zeros(MPI_Comm comm)
{
  const auto is_zero = [](double value) { return value < least_factor; };
  const long long raised = std::count_if(values.begin(), values.end(), is_zero);
  std::replace_if(values.begin(), values.end(), is_zero, least_factor);
  if (const long long count = global_count(comm, raised); count > 0)
    notes[0] += concat(" In ", count, " cells it is raised to ", least_factor, ".");
}

/// Each level is a membrane of its own, with its tables and its starting state.
void Field::round_to_levels(const Mesh &mesh, double lowest, double highest)
{
  MPI_Comm comm = mesh.communicator();
  const auto keep_distinct = [&] {
    std::sort(levels.begin(), levels.end());
    // Means of equal values differ by rounding.
    levels.erase(std::unique(levels.begin(), levels.end(),
                             [](double a, double b) { return b - a <= 1e-12 * std::abs(b); }),
                 levels.end());
    levels.resize(std::min(size_of(levels), parameters.levels + 1));
  };
  levels = values;
  keep_distinct();
  levels = gather_on_root(comm, levels);
  keep_distinct();
  broadcast(comm, levels);
  if (size_of(levels) > parameters.levels) {
    levels.pop_back();
    const double step = (highest - lowest) / (parameters.levels - 1);
    for (int k = 0; k < parameters.levels; ++k)
      levels[k] = std::min(highest, lowest + k * step);
    notes[0] += concat(std::setprecision(2), " It is rounded to ", parameters.levels,
                       " levels, so by at most ", step / 2, ".");
  }
  long long spoilt = 0;
  for (int node = 0; node < size_of(values); ++node) {
    const double given = std::exchange(values[node], levels[level_of(values[node])]);
    spoilt +=
        node < mesh.n_owned() && std::abs(values[node] - given) > large_rounding * std::abs(given) ? 1 : 0;
  }
  if (const double share = 1.0 * global_count(comm, spoilt) / mesh.n_global_nodes(); share > many_nodes)
    notes.push_back(warning(parameters.origin.about(
        "Levels", "rounding to ", parameters.levels, " even steps changes the value by over ",
        100 * large_rounding, "% at ", std::lround(100 * share),
        "% of the nodes. Raise it, or give the outlying values to a Region.")));
}

int Field::level_of(double value) const
{
  const int above = std::min(position_in(levels, value), size_of(levels) - 1);
  // Off the middle, so that rounding does not decide for the mean of two levels.
  return above > 0 && value - levels[above - 1] < 0.500001 * (levels[above] - levels[above - 1]) ? above - 1
                                                                                                 : above;
}

void Field::apply(int level, const IonicModelInfo &model, ModelOptions &options) const
{
  const IonicModelInfo::Constant *own = parameters.constant_of(model);
  if (own == nullptr)
    return;
  if (own == &factor_of_variable) {
    options.factors.try_emplace(variable_of(parameters, model)->name, 1).first->second *= levels[level];
    return;
  }
  const bool replaces = parameters.use == FieldParameters::Use::value;
  if (replaces)
    options.factors.erase(own->name);
  double &value = replaces || options.constants.count(own->name) > 0
                      ? options.constants[own->name]
                      : options.factors.try_emplace(own->name, 1).first->second;
  value = replaces ? levels[level] : value * levels[level];
  if (!own->bounds.allow(value))
    throw parameters.origin.error(parameters.source(), "takes ", own->name, " to ", value,
                                  ", which is out of its range. Limit the factor.");
}

} // namespace dualbeat

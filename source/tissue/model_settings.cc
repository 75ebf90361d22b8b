#include <dualbeat/tissue/model_settings.h>

namespace dualbeat {
namespace {

constexpr const char *preset_entry = "Preset", *no_preset = "none", *inherited_preset = "inherit";

void add_alias(Section &section, const IonicModelInfo &model)
{
  Section::Entry &entry = section.entries.back();
  if (const auto full = model.full_names.find(entry.name); full != model.full_names.end())
    entry.alias = full->second;
}

/// Declares a subsection in place of any of that name. The handler cannot forget the old one's entries, so
/// the new one gets the second spelling there, which is kept for a subsection that is named like an entry.
Section &replace_subsection(Section &parent, const std::string &title, const std::string &summary)
{
  const auto is_old = [&](const Section &child) { return same_name(child.name, title); };
  if (!any_of(parent.subsections, is_old))
    return parent.subsection(title, summary);
  parent.subsections.remove_if(is_old);
  parent.entries.emplace_back().name = title;
  Section &section = parent.subsection(title, summary);
  parent.entries.pop_back();
  return section;
}

} // namespace

void ModelSettings::declare(Section &parent, const IonicModelInfo &info, bool in_region)
{
  *this = ModelSettings();
  model = &info;
  is_of_region = in_region;
  preset = is_of_region ? inherited_preset : no_preset;
  Section &section = replace_subsection(parent, info.name,
                                        info.description + " Its subsection Factors multiplies any constant" +
                                            (info.digest.empty() ? "" : ", variable") +
                                            " or initial state. A region may have this subsection too.");
  section.documented = !is_of_region;
  section.track(origin);
  if (!info.presets.empty())
    declare_preset(section);
  for (const IonicModelInfo::Constant &constant : info.constants)
    declare_constant(section, constant);
  declare_initial_states(section.subsection("Initial states", "Before any pre-pacing."));
  declare_factors(section.subsection("Factors", ""));
  if (is_of_region)
    return;

  std::vector<std::string> names{"states"};
  for (const IonicModelInfo::Variable &variable : info.variables)
    names.push_back(variable.unit.empty() ? variable.name : concat(variable.name, " (", variable.unit, ")"));
  section.add_text("Output variables", variables,
                   "Written even with Output/Fields = potentials. A list of the model's " +
                       join(names, ", ") + ".");
  if (info.digest.empty())
    return;
  using Roles = cellml::RoleNames;
  const std::string otherwise = " If empty, from the annotations or the equations.";
  section.add_text(Roles::potential_entry, roles.potential, "The membrane potential." + otherwise);
  section.add_text(Roles::stimulus_entry, roles.stimulus,
                   "The file's stimulus, which is switched off." + otherwise);
  section.add_text(Roles::capacitance_entry, roles.capacitance,
                   "It converts the currents for output." + otherwise);
}

void ModelSettings::declare_preset(Section &section)
{
  std::vector<std::string> names = transformed(model->presets, std::mem_fn(&IonicModelInfo::Preset::name));
  names.insert(names.begin(), no_preset);
  if (is_of_region)
    names.insert(names.begin(), inherited_preset);
  section.add_choice(preset_entry, preset, names,
                     "A published set of values for some constants. Constants that are set, and Factors, "
                     "apply on top of it.");
  // A region's subsections are printed only if they say something.
  section.entries.back().print = [this] {
    return preset == inherited_preset ? std::nullopt : std::optional(preset);
  };
}

void ModelSettings::declare_constant(Section &section, const IonicModelInfo::Constant &constant)
{
  const std::string &name = constant.name;
  const bool follows_preset =
      any_of(model->presets, [&](const auto &one) { return one.constants.count(name) > 0; });
  const std::string text = constant.description + (follows_preset ? " If empty, it follows Preset." : "");
  if (is_of_region || constant.is_computed || follows_preset)
    section.add(name, overrides[name], constant.unit, constant.bounds, text);
  else
    section.add(name, constants[name] = constant.value, constant.unit, constant.bounds, text);
  Section::Entry &entry = section.entries.back();
  entry.is_listed = !is_of_region;
  // Without a preset the default is shown, since a resumed run compares what is printed with its checkpoint.
  if (follows_preset && !is_of_region && !constant.is_computed)
    entry.print = [this, print = entry.print, usual = to_text(constant.value)] {
      return print() || chosen_preset() != nullptr ? print() : std::optional(usual);
    };
  add_alias(section, *model);
}

void ModelSettings::declare_initial_states(Section &section)
{
  const auto add = [&](const IonicModelInfo::State &state, Bounds bounds) {
    section.add(
        state.name, initial[state.name], state.unit, bounds,
        concat("If empty, ", model->starts.empty() ? "" : "in epi cells ", to_text(state.initial), "."));
    section.entries.back().is_listed = !is_of_region;
    add_alias(section, *model);
  };
  add({"v", model->initial_potential, "mV"}, {-1e3, 1e3});
  for (const IonicModelInfo::State &state : model->states)
    if (initial.count(state.name) == 0)
      add(state, {});
}

void ModelSettings::declare_factors(Section &section)
{
  section.documented = false;
  section.track(factor_origin);
  const auto add = [&](const std::string &name) {
    if (factors.count(name) > 0)
      return;
    section.add(name, factors[name], "", {}, "A factor.");
    add_alias(section, *model);
  };
  for (const IonicModelInfo::Constant &constant : model->constants)
    add(constant.name);
  for (const auto &state : initial)
    add(state.first);
  if (!model->digest.empty())
    for (const IonicModelInfo::Variable &variable : model->variables)
      add(variable.name);
}

void ModelSettings::apply(ModelOptions &options, const ModelSettings *beneath) const
{
  const bool inherits = beneath != nullptr && preset == inherited_preset;
  if (const IonicModelInfo::Preset *chosen = (inherits ? beneath : this)->chosen_preset())
    for (const auto &[name, value] : chosen->constants)
      options.constants[name] = value;
  // A printed file lists Tissue's defaults, which must not undo a region's own preset.
  if (beneath != nullptr)
    beneath->set_values(options, !inherits);
  set_values(options, false);
  if (beneath != nullptr)
    beneath->multiply(options);
  multiply(options);
}

const IonicModelInfo::Preset *ModelSettings::chosen_preset() const
{
  for (const IonicModelInfo::Preset &one : model->presets)
    if (one.name == preset)
      return &one;
  return nullptr;
}

std::optional<double> ModelSettings::value_of(const IonicModelInfo::Constant &constant) const
{
  return constants.count(constant.name) > 0 ? constants.at(constant.name) : overrides.at(constant.name);
}

void ModelSettings::set_values(ModelOptions &options, bool skips_defaults) const
{
  for (const IonicModelInfo::Constant &constant : model->constants)
    if (const std::optional<double> value = value_of(constant);
        value && !(skips_defaults && !constant.is_computed && *value == constant.value))
      options.constants[constant.name] = *value;
  for (const auto &[name, value] : initial)
    if (value)
      options.initial[name] = *value;
}

void ModelSettings::multiply(ModelOptions &options) const
{
  for (const auto &[name, factor] : factors)
    if (factor && options.constants.count(name) == 0)
      options.factors.try_emplace(name, 1).first->second *= *factor;
    else if (factor &&
             !find_named(*model, model->constants, name)->bounds.allow(options.constants[name] *= *factor))
      throw factor_origin.error(name, "takes it to ", options.constants[name],
                                ", which is out of its range. Limit the factor.");
}

std::vector<OutputVariable> ModelSettings::output_variables() const
{
  std::vector<IonicModelInfo::Variable> all = model->variables;
  for (const IonicModelInfo::State &state : model->states)
    all.push_back({state.name, state.unit});
  std::vector<OutputVariable> chosen;
  for (const std::string &name : split(variables, ',')) {
    const IonicModelInfo::Variable *found = find_named(*model, all, name);
    if (found == nullptr) {
      const std::vector<std::string> names = transformed(all, std::mem_fn(&IonicModelInfo::Variable::name));
      // A name that is not unique, or is one of the output's own, needs its component.
      const auto ends_alike = [&](const std::string &own) {
        return same_name(own.substr(own.rfind('.') + 1), name);
      };
      const std::vector<std::string> qualified = transformed(filtered(names, ends_alike), in_quotes);
      throw origin.error("Output variables", model->name, " has no state or variable ", in_quotes(name), ". ",
                         qualified.empty() ? suggest_name(name, names)
                                           : "Did you mean " + join(qualified, " or ") + "?");
    }
    const int number = static_cast<int>(found - all.data()), n_variables = size_of(model->variables);
    if (!any_of(chosen, [&](const auto &other) { return other.name == found->name; }))
      chosen.push_back(
          {found->name, number >= n_variables, number < n_variables ? number : number - n_variables});
  }
  return chosen;
}

bool ModelSettings::changes(const IonicModelInfo::Constant &constant) const
{
  const std::optional<double> value = value_of(constant);
  return (value && *value != constant.value) || factors.at(constant.name).value_or(1) != 1;
}

void ModelSettings::report_ignored(const std::string &used, const std::string &entry, Notes &notes) const
{
  std::vector<std::string> changed;
  if (chosen_preset() != nullptr)
    changed.emplace_back(preset_entry);
  for (const IonicModelInfo::Constant &constant : model->constants)
    if (changes(constant))
      changed.push_back(constant.name);
  for (const auto &[name, value] : initial)
    if (value || factors.at(name))
      changed.push_back(name);
  for (const auto &[name, factor] : factors)
    if (factor.value_or(1) != 1 && !contains(changed, name))
      changed.push_back(name);
  if (!variables.empty())
    changed.emplace_back("Output variables");
  if (!changed.empty())
    notes.push_back(
        warning(origin.about(changed[0], join(changed, ", "), changed.size() == 1 ? " is" : " are",
                             " ignored, since the ionic model in use is ", used, ". Set ", entry, " to ",
                             model->name, " if that is meant.")));
}

void ModelSettings::report_idle(Notes &notes) const
{
  for (const IonicModelInfo::Constant &constant : model->constants)
    if (!constant.has_effect && changes(constant))
      notes.push_back(
          warning(origin.about(constant.name, "has no effect, since no state depends on it. The file's "
                                              "own stimulus is off; use a subsection Stimulus.")));
  report_undone_preset(notes);
}

// A value other than the default is plainly meant, unless nothing of the preset is left.
void ModelSettings::report_undone_preset(Notes &notes) const
{
  const IonicModelInfo::Preset *chosen = chosen_preset();
  if (chosen == nullptr)
    return;
  std::vector<std::string> replaced, at_default;
  for (const IonicModelInfo::Constant &constant : model->constants)
    if (const std::optional<double> value = value_of(constant);
        value && chosen->constants.count(constant.name) > 0 &&
        *value != chosen->constants.at(constant.name)) {
      replaced.push_back(constant.name);
      if (*value == constant.value && !is_of_region)
        at_default.push_back(constant.name);
    }
  const std::vector<std::string> &undone =
      replaced.size() == chosen->constants.size() ? replaced : at_default;
  if (!undone.empty())
    notes.push_back(warning(origin.about(preset_entry, preset, " is ignored for ", join(undone, ", "),
                                         ", which this subsection also sets. Remove ",
                                         undone.size() == 1 ? "that entry" : "those entries",
                                         " to get the preset's values.")));
}

} // namespace dualbeat

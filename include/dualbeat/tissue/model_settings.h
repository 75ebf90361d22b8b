#pragma once

#include <dualbeat/membrane/cellml/load.h>

namespace dualbeat {

/// Finds one of a model's constants, states or variables by its name or its full name; else the only one that
/// has it in another letter case; else null.
template <class Item>
const Item *find_named(const IonicModelInfo &model, const std::vector<Item> &items, const std::string &name)
{
  std::vector<const Item *> similar;
  for (const Item &item : items) {
    const std::string &full =
        model.full_names.count(item.name) > 0 ? model.full_names.at(item.name) : item.name;
    if (item.name == name || full == name)
      return &item;
    if (same_name(item.name, name) || same_name(full, name))
      similar.push_back(&item);
  }
  return similar.size() == 1 ? similar[0] : nullptr;
}

/// A state or a variable that the user wants written out.
struct OutputVariable {
  std::string name;
  bool is_state;
  int number;
};

/// The subsection that has an ionic model's name, in Tissue or in a region.
class ModelSettings {
public:
  /// The subsection takes the place of one that another model of this name has declared.
  void declare(Section &parent, const IonicModelInfo &info, bool in_region);

  /// Puts in the preset, the values that are set, and then the factors. Those of the settings `beneath` it,
  /// if there are any, come first each time. Throws an input Error if a factor takes a constant out of its
  /// range.
  void apply(ModelOptions &options, const ModelSettings *beneath) const;
  /// Returns what the entry Output variables names. Throws an input Error for an unknown name.
  std::vector<OutputVariable> output_variables() const;

  /// Warns of all that it changes, since `used` is the model there. `entry` would select its own.
  void report_ignored(const std::string &used, const std::string &entry, Notes &notes) const;
  /// Warns of changed constants that nothing depends on, and of a preset that the constants undo.
  void report_idle(Notes &notes) const;

private:
  using Optionals = std::map<std::string, std::optional<double>>;
  /// Returns null if none is chosen here.
  const IonicModelInfo::Preset *chosen_preset() const;
  /// Returns nothing if the constant is left to a preset or to the settings beneath.
  std::optional<double> value_of(const IonicModelInfo::Constant &constant) const;
  void set_values(ModelOptions &options, bool skips_defaults) const;
  void multiply(ModelOptions &options) const;
  void declare_preset(Section &section);
  void declare_constant(Section &section, const IonicModelInfo::Constant &constant);
  void declare_initial_states(Section &section);
  void declare_factors(Section &section);
  bool changes(const IonicModelInfo::Constant &constant) const;
  void report_undone_preset(Notes &notes) const;

  const IonicModelInfo *model = nullptr;
  bool is_of_region = false;
  std::string preset;
  std::map<std::string, double> constants; ///< those that have a default here
  Optionals overrides, initial, factors;
  std::string variables;
  cellml::RoleNames roles; ///< a record, since the file was read before
  Origin origin, factor_origin;
};

} // namespace dualbeat

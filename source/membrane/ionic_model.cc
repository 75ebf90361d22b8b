#include <dualbeat/membrane/built_in_models.h>

#include <dualbeat/base/precondition.h>

#include <set>

namespace dualbeat {
namespace {

std::deque<IonicModelInfo> &registry()
{
  static std::deque<IonicModelInfo> models{rogers_mcculloch(), luo_rudy_1991(), ten_tusscher_2006(),
                                           courtemanche_1998(), mitchell_schaeffer()};
  return models;
}

void check_presets(const IonicModelInfo &info)
{
  std::vector<std::string> names{"none", "inherit"};
  for (const IonicModelInfo::Preset &preset : info.presets) {
    if (preset.name.empty() || contains(names, folded(preset.name)))
      throw input_error("The ionic model ", info.name, " cannot have a preset named ", in_quotes(preset.name),
                        ". Give each a name of its own, other than none and inherit.");
    names.push_back(folded(preset.name));
    for (const auto &given : preset.constants) {
      const auto takes_it = [&](const IonicModelInfo::Constant &constant) {
        return constant.name == given.first && constant.bounds.allow(given.second);
      };
      if (!any_of(info.constants, takes_it))
        throw input_error("The preset ", preset.name, " of ", info.name, " sets ", given.first, " to ",
                          given.second, ". Name one of the model's constants, with a value in its range.");
    }
  }
}

} // namespace

ModelOptions IonicModelInfo::default_options() const
{
  ModelOptions options;
  for (const Constant &constant : constants)
    if (!constant.is_computed)
      options.constants[constant.name] = constant.value;
  return options;
}

void register_ionic_model(IonicModelInfo info)
{
  expect(!info.name.empty() && info.create, "An ionic model needs a name and a function `create`.");
  expect(info.potential_scale > 0, "An ionic model's `potential_scale` must be positive.");
  check_presets(info);
  static std::set<std::string> registered;
  if (!registered.insert(folded(info.name)).second)
    throw input_error("An ionic model named ", in_quotes(info.name), " exists already. Choose another name.");
  for (IonicModelInfo &built_in : registry())
    if (same_name(built_in.name, info.name)) {
      built_in = std::move(info);
      return;
    }
  registry().push_back(std::move(info));
}

const std::deque<IonicModelInfo> &ionic_models()
{
  return registry();
}

const IonicModelInfo &find_ionic_model(const std::string &name)
{
  for (const IonicModelInfo &model : registry())
    if (same_name(model.name, name))
      return model;
  throw input_error("There is no ionic model ", in_quotes(name), ". Register it first.");
}

} // namespace dualbeat

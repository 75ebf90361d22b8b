#include <dualbeat/tissue/model_files.h>

#include <dualbeat/tissue/model_settings.h>

namespace dualbeat {
namespace {

bool is_same_file(const Path &a, const Path &b)
{
  std::error_code ignored;
  return a == b || std::filesystem::equivalent(a, b, ignored);
}

bool is_named(const Statement &statement, std::size_t depth, const std::string &name)
{
  return same_name(statement.path[depth], name) || same_name(Section::plain_path(statement)[depth], name);
}

cellml::RoleNames role_names(const std::vector<Statement> &statements, const std::string &model)
{
  using Roles = cellml::RoleNames;
  Roles names;
  names.origin.section = "Tissue/" + model;
  for (const Statement &statement : statements)
    if (statement.path.size() == 3 && is_named(statement, 0, "Tissue") && is_named(statement, 1, model))
      for (const auto &[entry, member] : {std::pair(Roles::potential_entry, &Roles::potential),
                                          {Roles::stimulus_entry, &Roles::stimulus},
                                          {Roles::capacitance_entry, &Roles::capacitance}})
        if (is_named(statement, 2, entry)) {
          names.*member = statement.value;
          names.origin.entry_places[entry] = statement.place;
        }
  return names;
}

std::string section_of(const Statement &statement)
{
  return folded(Section::plain_path(statement)[0]);
}

/// The options that Tissue and the regions give a model, with those of the `main` section first. They decide
/// which states it has, so they are read before its subsections are declared. What is wrong with them is
/// reported then.
std::vector<ModelOptions> uses_of(const IonicModelInfo &model, const std::vector<Statement> &statements,
                                  const std::string &main)
{
  const std::string tissue = folded("Tissue");
  std::map<std::string, std::vector<const Statement *>> by_section;
  for (const Statement &statement : statements)
    if (statement.path.size() > 2 && is_named(statement, 1, model.name))
      by_section[section_of(statement)].push_back(&statement);
  if (by_section.empty())
    return {};
  by_section.try_emplace(main);

  std::map<std::string, ModelSettings> settings;
  for (const auto &[section, own] : by_section) {
    Section parent("");
    settings[section].declare(parent, model, section != tissue);
    for (const Statement *statement : own)
      try {
        parent.apply(*statement, 1);
      } catch (const Error &) { // the real subsection rejects it too
      }
  }
  std::vector<ModelOptions> uses;
  for (const auto &[section, own] : settings) {
    ModelOptions options = model.default_options();
    own.apply(options, section != tissue && settings.count(tissue) > 0 ? &settings.at(tissue) : nullptr);
    uses.insert(section == main ? uses.begin() : uses.end(), options);
  }
  return uses;
}

/// Whether the statements choose this registered model. Tissue has the first one if they give it none.
bool is_chosen(const std::string &name, const std::vector<const Statement *> &in_force)
{
  return any_of(in_force, [&](const Statement *one) { return same_name(one->value, name); }) ||
         (same_name(name, ionic_models().front().name) &&
          !any_of(in_force, [](const Statement *one) { return is_named(*one, 0, "Tissue"); }));
}

} // namespace

std::vector<std::string> ModelFiles::registered_names()
{
  return transformed(ionic_models(), std::mem_fn(&IonicModelInfo::name));
}

// A file that a later statement replaces is read too if it can be, so that its subsection stays valid.
std::vector<const IonicModelInfo *> ModelFiles::read(const std::vector<Statement> &statements)
{
  std::vector<const IonicModelInfo *> added;
  std::vector<std::string> sections;
  std::vector<const Statement *> in_force, replaced;
  for (auto statement = statements.rbegin(); statement != statements.rend(); ++statement)
    if (statement->path.size() == 2 && !statement->opens_section && is_named(*statement, 1, entry)) {
      const std::string section = section_of(*statement);
      (contains(sections, section) ? replaced : in_force).push_back(&*statement);
      sections.push_back(section);
    }

  const auto read_file_of = [&](const Statement &statement) {
    const std::optional<Path> file = Section::file_named_by(statement, registered_names());
    if (!file || any_of(files, [&](auto &known) { return is_same_file(known.first, *file); }))
      return;
    const Origin origin{Section::plain_path(statement)[0], statement.place, {}};
    if (!is_file(*file))
      throw origin.error(entry, "there is no file ", in_quotes(file->string()),
                         ". Name a local CellML file, or one of ", join(registered_names(), ", "), ".");
    const std::string name = file->stem().string();
    for (const auto &[other, model] : files)
      if (same_name(model.name, name))
        throw origin.error(entry, "a model is named after its file, and ", in_quotes(name), " is taken by ",
                           other.string(), ". Rename one of the files.");
    const auto is_it = [&](const std::string &other) { return same_name(other, name); };
    if (is_it("Pre-pacing") || (any_of(registered_names(), is_it) && is_chosen(name, in_force)))
      throw origin.error(entry, "a model is named after its file, and ", in_quotes(name),
                         " is taken. Rename the file.");
    const bool is_of_tissue = any_of(in_force, [&](const Statement *other) {
      return is_named(*other, 0, "Tissue") &&
             is_same_file(Section::file_named_by(*other, registered_names()).value_or(Path()), *file);
    });
    const auto uses = [&](const IonicModelInfo &model) {
      return uses_of(model, statements, is_of_tissue ? folded("Tissue") : section_of(statement));
    };
    added.push_back(
        &files.emplace_back(*file, cellml::load(*file, role_names(statements, name), uses)).second);
  };
  for (const Statement *statement : in_force)
    read_file_of(*statement);
  for (const Statement *statement : replaced)
    try {
      read_file_of(*statement);
    } catch (const Error &) { // nothing uses it
    }
  return added;
}

std::vector<const IonicModelInfo *> ModelFiles::all() const
{
  std::vector<const IonicModelInfo *> models;
  for (const IonicModelInfo &info : ionic_models())
    if (!any_of(files, [&](const auto &file) { return same_name(file.second.name, info.name); }))
      models.push_back(&info);
  for (const auto &file : files)
    models.push_back(&file.second);
  return models;
}

const IonicModelInfo &ModelFiles::operator[](const std::string &choice) const
{
  for (const auto &[file, model] : files)
    if (Path(choice).is_absolute() && is_same_file(file, choice))
      return model;
  return find_ionic_model(choice);
}

} // namespace dualbeat

#pragma once

#include <dualbeat/membrane/cellml/roles.h>
#include <dualbeat/membrane/cellml/system.h>

namespace dualbeat::cellml {

/// What users can set in a file's model and read from it, under which names, and where that is in its System.
class Catalogue {
public:
  /// Fills in the lists of `info`, and adds warnings to its notes.
  Catalogue(const FlatModel &model, const RoleNames &names, IonicModelInfo &info);

  /// The System's inputs under these options, with v and the states at their initial values.
  std::vector<double> inputs_for(const ModelOptions &options) const;

  Equations equations;
  const Roles roles;
  System system;

private:
  void choose_names(const FlatModel &model, IonicModelInfo &info);
  void build_system(const FlatModel &model, IonicModelInfo &info);
  void list_constants(const FlatModel &model, IonicModelInfo &info) const;
  void check_start(const FlatModel &model) const;
  void report_time(const FlatModel &model, const RoleNames &role_names, Notes &notes) const;
  /// Of an input of the Equations, other than the potential's state.
  int place_of(int input) const;

  std::vector<std::string> names; ///< by quantity
};

} // namespace dualbeat::cellml

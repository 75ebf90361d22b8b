#pragma once

#include <dualbeat/membrane/cellml/units.h>

namespace dualbeat::cellml {

struct Component {
  std::string name; ///< unique in the model
  std::map<std::string, int> variables;
  std::vector<Element> equations;
};

struct Variable {
  int component;
  std::string name;
  Element element;
  Units units;
};

/// A model's components with those that it imports, in one list.
struct Components {
  explicit Components(Library &library);

  /// The variable that an attribute or a <ci> names in that component.
  int lookup(int component, const std::string &name, const Element &user) const;
  int lookup(int component, const Element &identifier) const;
  /// "component.name".
  std::string full_name(int variable) const;

  std::vector<Component> list;
  std::vector<Variable> variables;
  std::vector<std::array<int, 2>> connections; ///< between variables
};

} // namespace dualbeat::cellml

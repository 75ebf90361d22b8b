#pragma once

#include <dualbeat/membrane/cellml/flat_model.h>
#include <dualbeat/membrane/cellml/functions.h>

namespace dualbeat::cellml {

/// A model's mathematics as one Formula, in the file's units but for time, which is in ms.
///
/// Its inputs are the states and the parameters. A parameter is a quantity that depends on no state, such as
/// a constant or the time. Even one that has an equation is an input, so that a user can replace its value.
class Equations {
public:
  struct Input {
    int quantity;
    bool is_state;
    int value =
        -1; ///< the term of a parameter's value, which precedes the input's, or of a state's initial one
    int rate = -1; ///< the term of a state's
    bool follows_time = false;
  };

  /// The quantity `stimulus`, unless it is -1, becomes a parameter that is zero.
  Equations(const FlatModel &model, int stimulus, Notes &notes);

  /// By term, whether the outputs need it, also through the values of any parameters but those `replaced`.
  std::vector<bool> needed_at_all(const std::vector<int> &outputs, const std::vector<int> &replaced) const;

  cell::Formula formula;
  std::vector<Input> inputs;
  /// By quantity; -1 if it has no value, which nothing then needs.
  std::vector<int> terms;

private:
  class Translator;
};

} // namespace dualbeat::cellml

#pragma once

#include <dualbeat/base/containers.h>
#include <dualbeat/membrane/cellml/functions.h>

#include <functional>

/// Passes over a Formula. Terms are named by their places.
namespace dualbeat::cellml {

using cell::Formula;
using cell::Operation;
using cell::Term;

/// By term, whether the outputs need it.
std::vector<bool> needed_by(const Formula &formula, const std::vector<int> &outputs);
/// By term, whether it is one of the `sources` or needs one.
std::vector<bool> dependent_on(const Formula &formula, const std::vector<int> &sources);

/// The outputs with other values for the inputs, which may be numbers or symbols of any formula. A power of a
/// known exponent is then multiplied out, or made of exp and log.
std::vector<Symbol> replay(const Formula &formula, const std::vector<int> &outputs,
                           const std::function<Symbol(int input)> &value_of);
/// Within one formula.
std::vector<int> substitute(Formula &formula, const std::vector<int> &outputs, int input,
                            const Symbol &value);

/// The change in a term's `result`, from its operands and their changes.
Symbol chain_rule(const Term &term, const Symbol &result, const std::array<Symbol, 3> &operands,
                  const std::array<Symbol, 3> &changes);
/// The outputs' derivatives by any term. Those marked in `frozen` count as constants.
std::vector<Symbol> differentiate(Formula &formula, const std::vector<int> &outputs, int by,
                                  const std::vector<bool> &frozen = {});

/// Computes some terms for one cell, slowly.
class Interpreter {
public:
  Interpreter(const Formula &formula, const std::vector<int> &outputs);
  /// `values` are by term, and hold the inputs.
  void run(std::vector<double> &values) const;

private:
  std::vector<std::pair<int, Term>> steps;
};

} // namespace dualbeat::cellml

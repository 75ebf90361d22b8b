#pragma once

#include <dualbeat/base/error.h>

#include <nlohmann/json.hpp>

#include <functional>

namespace dualbeat {

/// A named value for each node that a rank owns.
struct NodeArray {
  std::string name;
  std::vector<double> values;
};

/// What summary.json holds.
using Summary = nlohmann::ordered_json;

/// All that a simulation needs to go on from one moment. A checkpoint is a State on the disk, and
/// docs/formats.md lists its keys.
struct State {
  /// What does not belong to nodes, by key. A checkpoint keeps those of rank 0, and gives them to all ranks.
  nlohmann::json values;
  /// The arrays must have distinct names, and a finite value for each owned node of the tissue.
  std::vector<NodeArray> arrays;
  /// What messages call it: the path of its checkpoint, if it comes from one.
  std::string source = "the state";
  /// A digest of the nodes that the arrays are for, or 0 if they have been checked already.
  unsigned nodes = 0;
  /// Whether it starts a branch, whose case is meant to differ. Changes then get a note, and no warning.
  bool starts_branch = false;

  /// Returns null if there is no such array.
  const std::vector<double> *find(const std::string &name) const;
  /// Throws `malformed` if there is no such array.
  const std::vector<double> &array(const std::string &name) const;
  /// The input Error for a State that lacks something or holds nonsense.
  Error malformed(const std::string &detail) const;
  /// Runs `work`, which reads `values`. A key that is missing or of the wrong type makes it throw
  /// `malformed`.
  void read(const std::function<void()> &work) const;
  /// Throws `malformed` unless `value` is a number from `least` to `most`.
  void check_count(const nlohmann::json &value, double least = 0, double most = 1e18) const;
};

/// Something whose memory of the past belongs in a State. Neither function may communicate.
class Stateful {
public:
  virtual ~Stateful() = default;
  /// Adds keys and arrays, under names that nothing else uses. All numbers must be finite.
  virtual void save(State & /*state*/) const {}
  /// Takes them back. They may be missing, if the State was saved without this object.
  virtual void load(const State & /*state*/) {}
};

} // namespace dualbeat

#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/output/vtu_writer.h>

#include <nlohmann/json.hpp>

namespace dualbeat {

/// A run's state. docs/formats.md describes how it is stored.
struct Checkpoint {
  static constexpr int format_version = 1;
  /// What is the same on all ranks, under the caller's keys.
  nlohmann::json state;
  std::vector<NodeField> fields;
  Path path; ///< from where it was read

  /// Null if there is no such field.
  const std::vector<double> *find_field(const std::string &name) const;
  /// Throws `malformed` if there is no such field.
  const std::vector<double> &field(const std::string &name) const;
  Error malformed(const std::string &detail) const;
};

/// Publishes a checkpoint in `directory` by one rename, and then removes all but it and `previous`.
/// Returns its path. Collective.
Path write_checkpoint(const Path &directory, const Mesh &mesh, const Checkpoint &checkpoint,
                      const Path &previous);

/// The newest checkpoint that is whole, on this mesh's ranks; a note names each damaged one that was passed
/// over. Refuses one of another mesh or a later format. Collective.
Checkpoint read_checkpoint(const Path &directory, const Mesh &mesh, Notes &notes);

} // namespace dualbeat

#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/base/state.h>
#include <dualbeat/geometry/mesh.h>
#include <dualbeat/output/files.h>

#include <optional>

namespace dualbeat {

// docs/formats.md describes how a State is stored.

/// Publishes a checkpoint in `directory` by one rename, and then removes all but it and `previous`, or if
/// that is empty the newest before it. It spares those that were written as `lasting`. Arrays that end before
/// the last owned nodes are zero there. Returns its path. Collective.
Path write_checkpoint(const Path &directory, const Mesh &mesh, const State &state, const Path &previous,
                      bool lasting = false);

/// Reads the newest checkpoint that is whole, or that of `time`, on this mesh's ranks; a note names each
/// damaged one that was passed over. Refuses one of another mesh or a later format. Collective.
State read_checkpoint(const Path &directory, const Mesh &mesh, Notes &notes, std::optional<double> time = {});

/// Throws an input Error that lists the times at hand, unless `directory` has a checkpoint of `time`, or
/// without that any. It reads only manifests, on this rank alone.
void require_checkpoint(const Path &directory, std::optional<double> time);

} // namespace dualbeat

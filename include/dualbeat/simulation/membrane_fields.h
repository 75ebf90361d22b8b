#pragma once

#include <dualbeat/output/checkpoint.h>
#include <dualbeat/tissue/membrane.h>

/// The membrane's part of frames and checkpoints.
namespace dualbeat {

/// The Output variables, and with `all_states` every state. Among several models each name starts with its
/// model's, and a field is NaN outside that.
std::vector<NodeField> membrane_fields(const Tissue &tissue, const Membrane &membrane, const Vector &v,
                                       bool all_states);

void save_membrane(const Membrane &membrane, Checkpoint &checkpoint);
/// Throws an input Error unless each node has the model that it had, from the same file.
void restore_membrane(const Checkpoint &checkpoint, const Tissue &tissue, Membrane &membrane);

} // namespace dualbeat

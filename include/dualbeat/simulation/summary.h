#pragma once

#include <dualbeat/io/files.h>

#include <mpi.h>
#include <nlohmann/json.hpp>

namespace dualbeat {

/// Seconds by phase, as the mean over the ranks, and memory. Collective.
void add_resource_use(MPI_Comm comm, double setup_seconds, nlohmann::ordered_json &summary);
/// The phases that took a noticeable part of the time, for the console.
std::string describe_times(const nlohmann::ordered_json &summary);
void write_summary(const Path &directory, const nlohmann::ordered_json &summary);
double seconds_since_start();

} // namespace dualbeat

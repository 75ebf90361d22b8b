#pragma once

#include <dualbeat/measurement/probes.h>
#include <dualbeat/output/files.h>
#include <dualbeat/tissue/correction_report.h>

#include <mpi.h>
#include <nlohmann/json.hpp>

namespace dualbeat {

/// Seconds by phase, as the mean over the ranks, and memory. Collective.
void add_resource_use(MPI_Comm comm, double setup_seconds, nlohmann::ordered_json &summary);
/// The phases that took a noticeable part of the time, for the console.
std::string describe_times(const nlohmann::ordered_json &summary);
/// The results of an Activation, with null for what has not occurred.
nlohmann::ordered_json to_summary(const Activation &activation);
/// Collective.
nlohmann::ordered_json to_summary(const Probes &probes, const ActivationMaps &maps);
nlohmann::ordered_json to_summary(const std::vector<WaveError> &errors, const Tissue &tissue);
nlohmann::ordered_json to_summary(const std::vector<CorrectionReport> &reports, const Tissue &tissue);
/// Empty if there is nothing to warn of.
Notes warnings_about(const WaveFate &fate);
/// How a run's last line starts.
std::string describe_outcome(const WaveFate &fate);
void write_summary(const Path &directory, const nlohmann::ordered_json &summary);
double seconds_since_start();

} // namespace dualbeat

#include <dualbeat/tissue/front_correction.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/base/signals.h>
#include <dualbeat/membrane/cable.h>

namespace dualbeat {
namespace {

std::optional<FrontCorrection::Calibration> calibrate(const Cable &cable, double tau)
{
  if (!cable.conducts())
    return std::nullopt;
  const std::vector<std::pair<double, double>> speeds = cable.speeds_by_spacing(tau);
  if (speeds.empty())
    return std::nullopt;
  return FrontCorrection::Calibration{{std::make_shared<FrontResponse>(speeds), {}, {}}, cable.front_width()};
}

} // namespace

FrontCorrection::FrontCorrection(MPI_Comm comm, const Materials &materials,
                                 const TissueParameters &parameters, double tau)
    : calibrations(materials.size())
{
  const PhaseTimer timer(Phase::membrane);
  std::map<MembraneKind, std::optional<Calibration>> by_membrane;
  for (int number = 0; number < materials.size(); ++number) {
    const Material &material = materials[number];
    if (!material.is_present || material.is_scar)
      continue;
    collectively(comm, [] { stop_if_asked("the set-up"); });
    const auto [known, is_new] = by_membrane.try_emplace(kind_of(parameters.model_options(material.region)));
    if (is_new)
      known->second = calibrate(
          Cable(find_ionic_model(parameters.ionic_model), materials.start_of(number).relaxation.rested), tau);
    if (std::optional<Calibration> &calibration = calibrations[number] = known->second) {
      const double per_capacitance = 1 / parameters.capacitance_per_volume();
      calibration->model.intracellular = per_capacitance * material.intracellular;
      calibration->model.extracellular = per_capacitance * material.extracellular;
      calibration->model.is_bidomain = parameters.n_fields() == 2;
    }
  }
}

} // namespace dualbeat

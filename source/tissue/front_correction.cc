#include <dualbeat/tissue/front_correction.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/base/signals.h>

namespace dualbeat {
namespace {

/// Of the membranes that fields make of one material, those whose speeds agree to this share a calibration.
constexpr double same_speed = 0.01;

std::optional<FrontCorrection::Calibration> calibrate(const Cable &cable, double tau)
{
  if (!cable.conducts())
    return std::nullopt;
  const std::vector<std::pair<double, double>> speeds = cable.speeds_by_spacing(tau);
  if (speeds.empty())
    return std::nullopt;
  return FrontCorrection::Calibration{std::make_shared<FrontResponse>(speeds), cable.front_width()};
}

} // namespace

FrontCorrection::FrontCorrection(MPI_Comm comm, const Materials &materials, double tau)
    : calibrations(materials.membranes().size())
{
  const PhaseTimer timer(Phase::membrane);
  std::map<MembraneVariant::Kind, std::optional<Calibration>> by_membrane;
  std::vector<double> speeds(calibrations.size()); // of the variants that were calibrated
  for (int number = 0; number < size_of(calibrations); ++number) {
    const MembraneVariant &membrane = materials.membranes()[number];
    if (!membrane.is_used)
      continue;
    collectively(comm, [] { stop_if_asked("the set-up"); });
    const auto [known, is_new] = by_membrane.try_emplace(membrane.kind());
    if (is_new) {
      const Cable cable = membrane.cable();
      const double speed = number >= materials.size() && cable.conducts() ? cable.true_speed() : 0;
      int like = 0;
      while (like < number && !(materials.membranes()[like].material == membrane.material &&
                                std::abs(speeds[like] - speed) < same_speed * speed))
        ++like;
      speeds[number] = like < number ? 0 : speed;
      known->second = like < number ? calibrations[like] : calibrate(cable, tau);
    }
    calibrations[number] = known->second;
  }
}

std::optional<FrontModel> FrontCorrection::model_of(const Materials &materials,
                                                    const TissueParameters &parameters, int cell) const
{
  const std::optional<Calibration> &calibration = calibrations[materials.membrane_of_cell(cell)];
  if (!calibration)
    return std::nullopt;
  const Material material = materials.of_cell(cell);
  const double per_capacitance = 1 / parameters.capacitance_per_volume();
  return FrontModel{calibration->response, per_capacitance * material.intracellular,
                    per_capacitance * material.extracellular, parameters.n_fields() == 2};
}

} // namespace dualbeat

#include <dualbeat/discretization/front_response.h>

#include <dualbeat/base/precondition.h>

#include <cmath>

namespace dualbeat {

FrontResponse::FrontResponse(const std::vector<std::pair<double, double>> &speeds_by_spacing) : samples(1024)
{
  expect(speeds_by_spacing.size() >= 2, "A FrontResponse needs two speeds.");
  std::vector<double> log_rho, log_efficiency;
  for (const auto &[spacing, speed] : speeds_by_spacing) {
    log_rho.push_back(std::log(spacing / speed));
    log_efficiency.push_back(2 * std::log(speed));
  }
  samples_per_length = (size_of(samples) - 2) / std::exp(log_rho.back());
  for (int i = 0; i < size_of(samples); ++i) {
    const double x =
        std::clamp(std::log(std::max(i, 1) / samples_per_length), log_rho.front(), log_rho.back());
    const int k = std::clamp(position_in(log_rho, x), 1, size_of(log_rho) - 1);
    const double share = (x - log_rho[k - 1]) / (log_rho[k] - log_rho[k - 1]);
    samples[i] = std::exp(log_efficiency[k - 1] + share * (log_efficiency[k] - log_efficiency[k - 1]));
  }
}

} // namespace dualbeat

// Rogers and McCulloch, IEEE Trans. Biomed. Eng. 41 (1994), in mV above rest.

#include <dualbeat/membrane/built_in_models.h>
#include <dualbeat/membrane/vectorized_model.h>

namespace dualbeat {
namespace cell {
namespace {

struct RogersMcCulloch {
  static constexpr int n_states = 1;

  explicit RogersMcCulloch(const ModelOptions &options)
      : g(options.constants.at("G")), eta_1(options.constants.at("eta_1")),
        eta_2(options.constants.at("eta_2")), per_threshold(1 / options.constants.at("v_th")),
        per_peak(1 / options.constants.at("v_p"))
  {
  }

  template <class T>
  void advance(const T &v, T *w, const Step &step) const
  {
    step.relax(w[0], T(v * per_peak), T(eta_2));
  }

  template <class V, class T>
  V current(const V &v, const T *w) const
  {
    return v * (g * (1.0 - v * per_threshold) * (1.0 - v * per_peak) + eta_1 * w[0]);
  }

  double g, eta_1, eta_2, per_threshold, per_peak;
};

} // namespace
} // namespace cell

IonicModelInfo rogers_mcculloch()
{
  IonicModelInfo info;
  info.name = "rogers-mcculloch";
  info.description = "A cubic current with one recovery variable, at rest at 0 mV.";
  info.activation_threshold = 50;
  info.front_time = 0.22;
  info.has_cell_types = false;
  info.states = {{"w", 0}};
  info.constants = {{"G", 1.2, "1/ms", "Rate of the cubic current."},
                    {"eta_1", 4.4, "1/ms", "Strength of the recovery current."},
                    {"eta_2", 0.012, "1/ms", "Rate of recovery."},
                    {"v_th", 13, "mV", "Threshold.", Bounds::positive()},
                    {"v_p", 100, "mV", "Peak.", Bounds::positive()}};
  info.create = cell::make_model<cell::RogersMcCulloch>;
  return info;
}

} // namespace dualbeat

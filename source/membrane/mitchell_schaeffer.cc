// Mitchell and Schaeffer, Bull. Math. Biol. 65 (2003), with their potential u from 0 to 1 scaled to mV.

#include <dualbeat/membrane/built_in_models.h>
#include <dualbeat/membrane/vectorized_model.h>

namespace dualbeat {
namespace cell {
namespace {

struct MitchellSchaeffer {
  static constexpr int n_states = 1;
  static constexpr double rest = -85, span = 115;

  explicit MitchellSchaeffer(const ModelOptions &options)
      : inward(1 / options.constants.at("tau_in")), outward(1 / options.constants.at("tau_out")),
        opening(1 / options.constants.at("tau_open")), closing(1 / options.constants.at("tau_close")),
        gate_potential(rest + span * options.constants.at("u_gate"))
  {
  }

  template <class T>
  void advance(const T &v, T *w, const Step &step) const
  {
    step.relax(w[0], if_below(v, gate_potential, T(1.0), T(0.0)),
               if_below(v, gate_potential, T(opening), T(closing)));
  }

  template <class V, class T>
  V current(const V &v, const T *w) const
  {
    const V u = (v - rest) * (1 / span);
    return (v - rest) * (outward - inward * w[0] * u * (1.0 - u));
  }

  double inward, outward, opening, closing, gate_potential;
};

} // namespace
} // namespace cell

IonicModelInfo mitchell_schaeffer()
{
  IonicModelInfo info;
  info.name = "mitchell-schaeffer";
  info.description = "Two currents and one gate, with v = -85 mV + 115 mV u.";
  info.initial_potential = cell::MitchellSchaeffer::rest;
  info.activation_threshold = -40;
  info.front_time = 0.85;
  info.has_cell_types = false;
  info.states = {{"h", 1}};
  const Bounds positive = Bounds::positive();
  info.constants = {{"tau_in", 0.3, "ms", "Time constant of the inward current.", positive},
                    {"tau_out", 6, "ms", "Time constant of the outward current.", positive},
                    {"tau_open", 120, "ms", "Time constant of the gate's recovery.", positive},
                    {"tau_close", 150, "ms", "Time constant of the gate's closing.", positive},
                    {"u_gate", 0.13, "", "The gate closes while u is above this.", {0, 1}}};
  info.create = cell::make_model<cell::MitchellSchaeffer>;
  return info;
}

} // namespace dualbeat

// A dualbeat program with its own model of Mitchell and Schaeffer (2003). A registered model may have any
// name; this one takes the place of the built-in one, which rests at another potential:
//
//     dualbeat-ms case.prm --set "Tissue/Ionic model=mitchell-schaeffer"

#include <dualbeat/membrane/vectorized_model.h>
#include <dualbeat/program.h>

using namespace dualbeat;

namespace {

struct MitchellSchaeffer {
  static constexpr int n_states = 1;
  static constexpr double rest = -80, amplitude = 100, gate_potential = 0.13;

  explicit MitchellSchaeffer(const ModelOptions &options)
      : inward(1 / options.constants.at("tau_in")), outward(1 / options.constants.at("tau_out")),
        opening(1 / options.constants.at("tau_open")), closing(1 / options.constants.at("tau_close"))
  {
  }

  template <class T>
  void advance(const T &v, T *w, const cell::Step &step) const
  {
    const T u = (v - rest) / amplitude;
    step.gate(w[0], cell::if_below(u, gate_potential, T(opening), T(0.0)),
              cell::if_below(u, gate_potential, T(0.0), T(closing)));
  }

  /// In mV/ms, outward positive. DualBeat differentiates it.
  template <class V, class T>
  V current(const V &v, const T *w) const
  {
    const V u = (v - rest) / amplitude;
    return amplitude * (outward * u - inward * w[0] * u * u * (1.0 - u));
  }

  double inward, outward, opening, closing;
};

} // namespace

int main(int argc, char **argv)
{
  IonicModelInfo model;
  model.name = "mitchell-schaeffer";
  model.description = "Two currents and one gate.";
  model.initial_potential = MitchellSchaeffer::rest;
  model.activation_threshold = -30;
  model.front_time = 0.6;
  model.states = {{"h", 1}};
  model.constants = {{"tau_in", 0.3, "ms", "Of the inward current.", Bounds::positive()},
                     {"tau_out", 6, "ms", "Of the outward current.", Bounds::positive()},
                     {"tau_open", 120, "ms", "Of the gate's recovery.", Bounds::positive()},
                     {"tau_close", 150, "ms", "Of the gate's closing.", Bounds::positive()}};
  model.create = cell::make_model<MitchellSchaeffer>;
  register_ionic_model(model);
  return run_program(argc, argv);
}

// Luo and Rudy, Circulation Research 68 (1991): the guinea-pig ventricular cell, phase 1.

#include <dualbeat/membrane/built_in_models.h>
#include <dualbeat/membrane/vectorized_model.h>

namespace dualbeat {
namespace cell {
namespace {

struct LuoRudy {
  enum State { m, h, j, d, f, x, calcium, n_states };

  explicit LuoRudy(const ModelOptions &options)
  {
    const auto constant = [&](const char *name) { return options.constants.at(name); };
    const double thermal_voltage = 8314 * constant("T") / 96484.6, permeability = constant("PR_NaK");
    const double na_o = constant("Na_o"), na_i = constant("Na_i"), k_o = constant("K_o"),
                 k_i = constant("K_i");
    g_na = constant("g_Na");
    g_si = constant("g_si");
    g_k = constant("g_K") * std::sqrt(k_o / 5.4);
    g_k1 = constant("g_K1") * std::sqrt(k_o / 5.4);
    g_kp = constant("g_Kp");
    g_b = constant("g_b");
    e_na = thermal_voltage * std::log(na_o / na_i);
    e_k = thermal_voltage * std::log((k_o + permeability * na_o) / (k_i + permeability * na_i));
    e_k1 = thermal_voltage * std::log(k_o / k_i);
    e_b = constant("E_b");
  }

  template <class T>
  void advance(const T &v, T *w, const Step &step) const
  {
    const auto rate = [&](double scale, double slope, double shift) {
      return scale * exp(slope * (v + shift));
    };
    const auto damped = [&](double scale, double slope, double damping, double shift) {
      return rate(scale, slope, shift) / (1.0 + rate(1, damping, shift));
    };
    const auto polarized = [&](const T &below, const T &above) { return if_below(v, -40, below, above); };

    const T opening = -0.1 * (v + 47.13);
    step.gate(w[m], 3.2 * bernoulli(opening, exp(opening)), rate(0.08, -1.0 / 11, 0));
    step.gate(w[h], polarized(rate(0.135, -1 / 6.8, 80), 0.0),
              polarized(rate(3.56, 0.079, 0) + rate(3.1e5, 0.35, 0), sigmoid(v, -10.66, -11.1) * (1 / 0.13)));
    step.gate(w[j],
              polarized((rate(-127140, 0.2444, 0) - rate(3.474e-5, -0.04391, 0)) * (v + 37.78) *
                            sigmoid(v, -79.23, 1 / 0.311),
                        0.0),
              polarized(rate(0.1212, -0.01052, 0) * sigmoid(v, -40.14, -1 / 0.1378),
                        rate(0.3, -2.535e-7, 0) * sigmoid(v, -32, -10)));
    step.gate(w[d], damped(0.095, -0.01, -0.072, -5), damped(0.07, -0.017, 0.05, 44));
    step.gate(w[f], damped(0.012, -0.008, 0.15, 28), damped(0.0065, -0.02, -0.2, 30));
    step.gate(w[x], damped(0.0005, 0.083, 0.057, 50), damped(0.0013, -0.06, -0.04, 20));

    // Backward Euler by Newton's method in log Ca, which keeps the concentration positive.
    const T old = w[calcium], uptake = 1e-4 * step.tau * g_si * w[d] * w[f];
    for (int iteration = 0; iteration < 2; ++iteration) {
      const T ca = w[calcium];
      const T defect = ca - old + uptake * (v - slow_reversal(ca)) - 0.07 * step.tau * (1e-4 - ca);
      w[calcium] = ca * exp(-defect / (ca * (1 + 0.07 * step.tau) + 13.0287 * uptake));
    }
  }

  template <class V, class T>
  V current(const V &v, const T *w) const
  {
    const V sodium = g_na * w[m] * w[m] * w[m] * w[h] * w[j] * (v - e_na);
    const V slow_inward = g_si * w[d] * w[f] * (v - slow_reversal(w[calcium]));

    // 2.837 (exp(0.04 (v + 77)) - 1) / ((v + 77) exp(0.04 (v + 35))), written without its 0/0 at -77 mV.
    const V y = -0.04 * (v + 77.0);
    const V rectification =
        if_below(-v, 100, 2.837 * 0.04 * std::exp(0.04 * 42) / bernoulli(y, exp(y)), 0.0 * v + 1.0);
    const V delayed = g_k * w[x] * rectification * (v - e_k);

    const V drive = v - e_k1;
    const V alpha = 1.02 * sigmoid(drive, 59.215, 1 / 0.2385);
    const V beta = (0.49124 * exp(0.08032 * (drive + 5.476)) + exp(0.06175 * (drive - 594.31))) *
                   sigmoid(drive, -4.753, -1 / 0.5143);
    const V inward_and_plateau = (g_k1 * alpha / (alpha + beta) + g_kp * sigmoid(v, 7.488, -5.98)) * drive;
    return sodium + slow_inward + delayed + inward_and_plateau + g_b * (v - e_b);
  }

  template <class T>
  static T slow_reversal(const T &ca)
  {
    return 7.7 - 13.0287 * log(ca);
  }

  double g_na, g_si, g_k, g_k1, g_kp, g_b, e_na, e_k, e_k1, e_b;
};

} // namespace
} // namespace cell

IonicModelInfo luo_rudy_1991()
{
  IonicModelInfo info;
  info.name = "luo-rudy-1991";
  info.description = "The guinea-pig ventricular cell, phase 1.";
  info.initial_potential = -83.853;
  info.front_time = 0.2;
  info.has_cell_types = false;
  info.states = {{"m", 0.00187018}, {"h", 0.9804713},  {"j", 0.98767124}, {"d", 0.00316354},
                 {"f", 0.99427859}, {"X", 0.16647703}, {"Ca_i", 0.0002}};
  const Bounds positive = Bounds::positive();
  info.constants = {{"g_Na", 23, "mS/µF", "Fast sodium conductance."},
                    {"g_si", 0.09, "mS/µF", "Slow inward conductance."},
                    {"g_K", 0.282, "mS/µF", "Time-dependent potassium conductance at K_o = 5.4."},
                    {"g_K1", 0.6047, "mS/µF", "Inward rectifier conductance at K_o = 5.4."},
                    {"g_Kp", 0.0183, "mS/µF", "Plateau potassium conductance."},
                    {"g_b", 0.03921, "mS/µF", "Background conductance."},
                    {"E_b", -59.87, "mV", "Background reversal potential.", {}},
                    {"PR_NaK", 0.01833, "", "Sodium permeability of the potassium channel."},
                    {"Na_o", 140, "mM", "Extracellular sodium.", positive},
                    {"Na_i", 18, "mM", "Intracellular sodium.", positive},
                    {"K_o", 5.4, "mM", "Extracellular potassium.", positive},
                    {"K_i", 145, "mM", "Intracellular potassium.", positive},
                    {"T", 310, "K", "Temperature, in the reversal potentials.", positive}};
  info.create = cell::make_model<cell::LuoRudy>;
  return info;
}

} // namespace dualbeat

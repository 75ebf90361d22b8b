// Courtemanche, Ramirez and Nattel, Am. J. Physiol. Heart Circ. Physiol. 275 (1998): the human atrial cell.

#include <dualbeat/membrane/built_in_models.h>
#include <dualbeat/membrane/vectorized_model.h>

namespace dualbeat {
namespace cell {
namespace {

class Courtemanche {
public:
  enum Gate { m, h, j, oa, oi, ua, ui, xr, xs, d, f, w_rel, f_ca, u_rel, v_rel, n_gates };
  enum Concentration { ca_i = n_gates, ca_up, ca_rel, na_i, k_i };
  static constexpr int n_states = k_i + 1;

  explicit Courtemanche(const ModelOptions &options)
  {
    const auto constant = [&](const char *name) { return options.constants.at(name); };
    thermal_voltage = gas_constant * constant("T") / faraday;
    k_o = constant("K_o");
    na_o = constant("Na_o");
    ca_o = constant("Ca_o");
    g_na = constant("g_Na");
    g_cal = constant("g_CaL");
    g_to = constant("g_to");
    g_kur = constant("g_Kur");
    g_kr = constant("g_Kr");
    g_ks = constant("g_Ks");
    g_k1 = constant("g_K1");
    g_pca = constant("g_pCa");
    g_bna = constant("g_bNa");
    g_bca = constant("g_bCa");
    pump = constant("P_NaK") * k_o / (k_o + 1.5);
    pump_rectification = 0.0365 * std::expm1(na_o / 67.3) / 7;
    exchanger = constant("k_NaCa") / ((std::pow(87.5, 3) + std::pow(na_o, 3)) * (1.38 + ca_o));
    largest_uptake = constant("V_up");
    release_rate = constant("V_rel");
    leak_rate = constant("V_leak");
  }

  template <class T>
  void advance(const T &v, T *w, const Step &step) const
  {
    advance_sodium_gates(v, w, step);
    advance_potassium_gates(v, w, step);
    advance_calcium_gates(v, w, step);
    const Currents<T> i = currents(v, w);
    advance_release_gates(i, w, step);
    advance_concentrations(i, w, step);
  }

  template <class V, class T>
  V current(const V &v, const T *w) const
  {
    const Currents<V> i = currents(v, w);
    return i.sodium + i.potassium + i.calcium + i.l_type + i.pump + i.exchanger;
  }

private:
  static constexpr double faraday = 96.4867, gas_constant = 8.3143, capacitance = 100;
  /// In µm³. The reticulum takes calcium up into its network, and releases it from its junctional part.
  static constexpr double cytosol_volume = 13668, network_volume = 1109.52, junction_volume = 96.48;
  /// The ions, in mM µm³/ms, that a current of 1 pA/pF carries if each has one charge.
  static constexpr double per_charge = capacitance / faraday;

  template <class V>
  struct Currents {
    V sodium, potassium, calcium, l_type, pump, exchanger;
  };

  template <class V, class T>
  Currents<V> currents(const V &v, const T *w) const
  {
    const auto drive = [&](double outside, const T &inside, double valence) {
      return v - (thermal_voltage / valence) * (std::log(outside) - log(inside));
    };
    Currents<V> i;
    i.sodium = (g_na * w[m] * w[m] * w[m] * w[h] * w[j] + g_bna) * drive(na_o, w[na_i], 1);
    i.potassium = (g_k1 * sigmoid(v, -80, 1 / 0.07) + g_to * w[oa] * w[oa] * w[oa] * w[oi] +
                   g_kur * (0.1 + sigmoid(v, 15, -13)) * (w[ua] * w[ua] * w[ua] * w[ui]) +
                   g_kr * sigmoid(v, -15, 22.4) * w[xr] + g_ks * w[xs] * w[xs]) *
                  drive(k_o, w[k_i], 1);
    i.calcium = g_bca * drive(ca_o, w[ca_i], 2) + g_pca * w[ca_i] / (w[ca_i] + 0.0005);
    i.l_type = g_cal * w[d] * w[f] * w[f_ca] * (v - 65.0);

    const V scaled = v * (1 / thermal_voltage), falling = exp(-scaled);
    const V forward = exp(0.35 * scaled), backward = forward * falling;
    const V saturation = exchanger / (1.0 + 0.1 * backward);
    const T sodium_power = w[na_i] * sqrt(w[na_i]);
    i.pump = pump / (1.0 + 0.1245 * exp(-0.1 * scaled) + pump_rectification * falling) *
             (sodium_power / (sodium_power + std::pow(10, 1.5)));
    i.exchanger = ca_o * saturation * forward * square(sodium_power) -
                  na_o * na_o * na_o * saturation * backward * w[ca_i];
    return i;
  }

  /// Returns exp((v - middle) / width).
  template <class T>
  static T growth(const T &v, double middle, double width)
  {
    return exp((v - middle) * (1 / width));
  }

  /// Returns |(v - middle) / (1 - exp((middle - v) / width))|, without its singularity.
  template <class T>
  static T ramp(const T &v, double middle, double width)
  {
    const T x = (v - middle) * (-1 / width);
    return std::abs(width) * bernoulli(x, exp(x));
  }

  template <class T>
  static void advance_sodium_gates(const T &v, T *w, const Step &step)
  {
    const auto rate = [&](double scale, double slope) { return scale * exp(slope * v); };
    step.gate(w[m], 0.32 * ramp(v, -47.13, 10), rate(0.08, -1 / 11.0));
    step.gate(w[h], if_below(v, -40, 0.135 * growth(v, -80, -6.8), T(0.0)),
              if_below(v, -40, rate(3.56, 0.079) + rate(3.1e5, 0.35), sigmoid(v, -10.66, -11.1) / 0.13));
    const T recovery =
        (rate(-127140, 0.2444) - rate(3.474e-5, -0.04391)) * (v + 37.78) * sigmoid(v, -79.23, 1 / 0.311);
    step.gate(w[j], if_below(v, -40, recovery, T(0.0)),
              if_below(v, -40, rate(0.1212, -0.01052) * sigmoid(v, -40.14, -1 / 0.1378),
                       rate(0.3, -2.535e-7) * sigmoid(v, -32, -10)));
  }

  template <class T>
  static void advance_potassium_gates(const T &v, T *w, const Step &step)
  {
    // The rates of I_to and I_Kur were measured at room temperature.
    constexpr double warming = 3;
    const T activation = (0.65 * warming) * (1.0 / (growth(v, -10, -8.5) + growth(v, 30, -59)) +
                                             1.0 / (2.5 + growth(v, -82, 17)));
    step.relax(w[oa], sigmoid(v, -20.47, -17.54), activation);
    step.relax(w[oi], sigmoid(v, -43.1, 5.3),
               warming / (18.53 + growth(v, -113.7, 10.95)) + warming / (35.56 + growth(v, -1.26, -7.44)));
    step.relax(w[ua], sigmoid(v, -30.3, -9.6), activation);
    step.relax(w[ui], sigmoid(v, 99.45, 27.48),
               warming / (21.0 + growth(v, 185, -28)) + warming * growth(v, 158, 16));
    step.relax(w[xr], sigmoid(v, -14.1, -6.5),
               3e-4 * ramp(v, -14.1, 5) + 7.3898e-5 * ramp(v, 3.3328, -5.1237));
    step.relax(w[xs], sqrt(sigmoid(v, 19.9, -12.7)), 8e-5 * ramp(v, 19.9, 17) + 7e-5 * ramp(v, 19.9, -9));
  }

  template <class T>
  static void advance_calcium_gates(const T &v, T *w, const Step &step)
  {
    step.relax(w[d], sigmoid(v, -10, -8), 0.035 * ramp(v, -10, 6.24) * (1.0 + growth(v, -10, -6.24)));
    step.relax(w[f], sigmoid(v, -28, 6.9), (0.0197 * exp(-square(0.0337 * (v + 10.0))) + 0.02) / 9.0);
    step.relax(w[w_rel], sigmoid(v, 40, 17), ramp(v, 7.9, 5) * (1.0 + 0.3 * growth(v, 7.9, -5)) / 6.0);
    step.relax(w[f_ca], 0.00035 / (0.00035 + w[ca_i]), T(0.5));
  }

  /// Returns the release per difference in concentration, in 1/ms.
  template <class T>
  T release_permeability(const T *w) const
  {
    return release_rate * square(w[u_rel]) * w[v_rel] * w[w_rel];
  }

  /// Returns 1 / (1 + eˣ) to within 2e-9. The release gates are so steep that eˣ would leave single
  /// precision.
  template <class T>
  static T steep_switch(const T &x)
  {
    constexpr double reach = 20;
    return 1.0 / (1.0 + exp(if_below(x, -reach, T(-reach), if_below(x, reach, x, T(reach)))));
  }

  /// The flux of calcium into the cleft, in mM µm³/ms, opens the release channels and then closes them.
  template <class T>
  void advance_release_gates(const Currents<T> &i, T *w, const Step &step) const
  {
    constexpr double opening_flux = 0.34175, closing_flux = 0.06835, per_width = 1 / 0.001367;
    const T flux = junction_volume * release_permeability(w) * (w[ca_rel] - w[ca_i]) -
                   (per_charge / 2) * (0.5 * i.l_type - 0.2 * i.exchanger);
    const T triggered = steep_switch((opening_flux - flux) * per_width);
    step.relax(w[u_rel], triggered, T(1 / 8.0));
    step.relax(w[v_rel], steep_switch((flux - closing_flux) * per_width), 1.0 / (1.91 + 2.09 * triggered));
  }

  /// Returns the calcium that a buffer binds for each unit by which the free part moves between two values.
  template <class T>
  static T binding(const T &from, const T &to, double capacity, double half_saturation)
  {
    return capacity * half_saturation / ((from + half_saturation) * (to + half_saturation));
  }

  /// The fluxes are explicit, but for the release, which could empty its store within one long step. The
  /// buffers are taken over a first estimate of the step, so that calcium is conserved to second order.
  template <class T>
  void advance_concentrations(const Currents<T> &i, T *w, const Step &step) const
  {
    const auto in_cytosol = [&](const T &to) {
      return 1.0 + binding(w[ca_i], to, 0.07, 0.0005) + binding(w[ca_i], to, 0.05, 0.00238);
    };
    const auto in_junction = [&](const T &to) { return 1.0 + binding(w[ca_rel], to, 10, 0.8); };
    const auto add = [](T &free, const T &total, const auto &total_per_free) {
      free += total / total_per_free(free + total / total_per_free(free));
    };

    const double tau = step.tau;
    const T permeability = release_permeability(w), decay = tau * permeability / in_junction(w[ca_rel]);
    const T release =
        permeability * (w[ca_rel] - w[ca_i]) * (1.0 + 0.5 * decay) / (1.0 + decay * (1.0 + 0.5 * decay));
    const T uptake = largest_uptake * w[ca_i] / (w[ca_i] + 0.00092) - leak_rate * w[ca_up];
    const T transfer = (w[ca_up] - w[ca_rel]) * (1 / 180.0);

    add(w[ca_i],
        (tau / cytosol_volume) * (junction_volume * release - network_volume * uptake -
                                  (per_charge / 2) * (i.calcium + i.l_type - 2.0 * i.exchanger)),
        in_cytosol);
    add(w[ca_rel], tau * (transfer - release), in_junction);
    w[ca_up] += tau * (uptake - (junction_volume / network_volume) * transfer);
    w[na_i] -= (tau * per_charge / cytosol_volume) * (i.sodium + 3.0 * (i.pump + i.exchanger));
    w[k_i] -= (tau * per_charge / cytosol_volume) * (i.potassium - 2.0 * i.pump - step.applied);
  }

  double thermal_voltage, k_o, na_o, ca_o, g_na, g_cal, g_to, g_kur, g_kr, g_ks, g_k1, g_pca, g_bna, g_bca;
  double pump, pump_rectification, exchanger, largest_uptake, release_rate, leak_rate;
};

} // namespace
} // namespace cell

IonicModelInfo courtemanche_1998()
{
  IonicModelInfo info;
  info.name = "courtemanche-1998";
  info.description = "The human atrial cell of Courtemanche, Ramirez and Nattel.";
  info.initial_potential = -81.18;
  info.activation_threshold = -40; // In tissue, the peak barely reaches 0 mV.
  info.front_time = 0.4;
  info.has_cell_types = false;
  info.states = {{"m", 0.002908},    {"h", 0.9649},     {"j", 0.9775},     {"oa", 0.03043}, {"oi", 0.9992},
                 {"ua", 0.004966},   {"ui", 0.9986},    {"xr", 3.296e-5},  {"xs", 0.01869}, {"d", 1.367e-4},
                 {"f", 0.9996},      {"w_rel", 0.9992}, {"f_Ca", 0.7755},  {"u_rel", 0},    {"v_rel", 1},
                 {"Ca_i", 1.013e-4}, {"Ca_up", 1.488},  {"Ca_rel", 1.488}, {"Na_i", 11.17}, {"K_i", 139}};
  const Bounds positive = Bounds::positive();
  info.constants = {
      {"g_Na", 7.8, "nS/pF", "Fast sodium conductance."},
      {"g_CaL", 0.12375, "nS/pF", "L-type calcium conductance."},
      {"g_to", 0.1652, "nS/pF", "Transient outward conductance."},
      {"g_Kur", 0.05, "nS/pF", "Ultrarapid delayed rectifier conductance; v scales it by 0.1 to 1.1."},
      {"g_Kr", 0.029411765, "nS/pF", "Rapid delayed rectifier conductance."},
      {"g_Ks", 0.12941176, "nS/pF", "Slow delayed rectifier conductance."},
      {"g_K1", 0.09, "nS/pF", "Inward rectifier conductance."},
      {"g_pCa", 0.275, "pA/pF", "Largest calcium pump current."},
      {"g_bNa", 0.0006744375, "nS/pF", "Background sodium conductance."},
      {"g_bCa", 0.001131, "nS/pF", "Background calcium conductance."},
      {"P_NaK", 0.59933874, "pA/pF", "Largest sodium-potassium pump current."},
      {"k_NaCa", 1600, "pA/pF", "Scale of the sodium-calcium exchanger."},
      {"V_up", 0.005, "mM/ms", "Largest uptake into the reticulum."},
      {"V_rel", 30, "1/ms", "Rate of release from the reticulum."},
      {"V_leak", 0.005 / 15, "1/ms", "Rate of leak from the reticulum."},
      {"K_o", 5.4, "mM", "Extracellular potassium.", positive},
      {"Na_o", 140, "mM", "Extracellular sodium.", positive},
      {"Ca_o", 1.8, "mM", "Extracellular calcium.", positive},
      {"T", 310, "K", "Temperature, in the reversal potentials and the transporters.", positive}};
  // The same authors, in Cardiovasc. Res. 42 (1999), leave half of I_to and I_Kur and 30% of I_CaL.
  info.presets = {{"fibrillation", {{"g_to", 0.0826}, {"g_Kur", 0.025}, {"g_CaL", 0.037125}}}};
  info.create = cell::make_model<cell::Courtemanche>;
  return info;
}

} // namespace dualbeat

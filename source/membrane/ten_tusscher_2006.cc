// ten Tusscher and Panfilov, Am. J. Physiol. Heart Circ. Physiol. 291 (2006): the human ventricular cell.

#include <dualbeat/membrane/built_in_models.h>
#include <dualbeat/membrane/vectorized_model.h>

namespace dualbeat {
namespace cell {
namespace {

constexpr double faraday = 96485.3415, gas_constant = 8314.472, capacitance = 0.185;
constexpr double cytosol_volume = 0.016404, reticulum_volume = 0.001094, subspace_volume = 5.468e-5;

/// Adds `change` to the sum of free and buffered calcium, and returns the new free part.
template <class T>
T add_buffered(const T &free, const T &change, double capacity, double half_saturation)
{
  const T total = free + capacity * free / (free + half_saturation) + change;
  const T b = capacity + half_saturation - total;
  const T result = 0.5 * (sqrt(b * b + 4 * half_saturation * total) - b);
  if constexpr (std::is_same_v<T, Symbol>) { // as a small change, which single precision can hold
    const T spread = (free + half_saturation) * (result + half_saturation);
    return free + change * spread / (spread + capacity * half_saturation);
  }
  return result;
}

class TenTusscher {
public:
  enum State { m, h, j, xr1, xr2, xs, r, s, d, f, f2, f_cass, ryr, ca_i, ca_sr, ca_ss, na_i, k_i, n_states };

  explicit TenTusscher(const ModelOptions &options) : endocardial(options.cell_type == CellType::endo)
  {
    const auto constant = [&](const char *name) { return options.constants.at(name); };
    thermal_voltage = gas_constant * constant("T") / faraday;
    k_o = constant("K_o");
    na_o = constant("Na_o");
    ca_o = constant("Ca_o");
    g_na = constant("g_Na");
    g_cal = constant("g_CaL");
    g_to = constant(endocardial ? "g_to_endo" : "g_to");
    g_kr = constant("g_Kr") * std::sqrt(k_o / 5.4);
    g_ks = constant(options.cell_type == CellType::mid ? "g_Ks_mid" : "g_Ks");
    g_k1 = constant("g_K1") * std::sqrt(k_o / 5.4);
    g_pk = constant("g_pK");
    g_pca = constant("g_pCa");
    g_bna = constant("g_bNa");
    g_bca = constant("g_bCa");
    pump = constant("P_NaK") * k_o / (k_o + 1);
    exchanger = constant("k_NaCa") / ((std::pow(87.5, 3) + std::pow(na_o, 3)) * (1.38 + ca_o));
    v_up = constant("V_up");
    v_rel = constant("V_rel");
    v_leak = constant("V_leak");
    v_xfer = constant("V_xfer");
    tau_f_factor = constant("tau_f_factor");
  }

  template <class T>
  void advance(const T &v, T *w, const Step &step) const
  {
    advance_sodium_gates(v, w, step);
    advance_potassium_gates(v, w, step);
    advance_calcium_gates(v, w, step);
    advance_concentrations(v, w, step);
  }

  template <class V, class T>
  V current(const V &v, const T *w) const
  {
    const Currents<V> i = currents(v, w);
    return i.sodium + i.potassium + i.calcium + i.l_type + i.pump + i.exchanger;
  }

private:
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
    const V k_drive = drive(k_o, w[k_i], 1), scaled = v * (1 / thermal_voltage);
    Currents<V> i;
    i.sodium = (g_na * w[m] * w[m] * w[m] * w[h] * w[j] + g_bna) * drive(na_o, w[na_i], 1);

    const V alpha = 0.1 * sigmoid(k_drive, 200, 1 / 0.06);
    const V beta =
        (3.0 * exp(0.0002 * (k_drive + 100.0)) + exp(0.1 * (k_drive - 10.0))) * sigmoid(k_drive, 0, -2);
    i.potassium = (g_k1 * alpha / (alpha + beta) + g_pk * sigmoid(v, 25, -5.98) + g_kr * w[xr1] * w[xr2] +
                   g_to * w[r] * w[s]) *
                      k_drive +
                  g_ks * w[xs] * w[xs] * drive(k_o + 0.03 * na_o, w[k_i] + 0.03 * w[na_i], 1);
    i.calcium = g_bca * drive(ca_o, w[ca_i], 2) + g_pca * w[ca_i] / (w[ca_i] + 0.0005);

    const V z = (v - 15.0) * (2 / thermal_voltage), exp_z = exp(z);
    i.l_type = 2 * faraday * g_cal * w[d] * w[f] * w[f2] * w[f_cass] * bernoulli(z, exp_z) *
               (0.25 * w[ca_ss] * exp_z - ca_o);

    const V falling = exp(-scaled), forward = exp(0.35 * scaled), backward = forward * falling;
    i.pump = pump * w[na_i] / (w[na_i] + 40.0) / (1.0 + 0.1245 * exp(-0.1 * scaled) + 0.0353 * falling);
    i.exchanger =
        exchanger *
        (forward * (ca_o * w[na_i] * w[na_i] * w[na_i]) - backward * (2.5 * na_o * na_o * na_o * w[ca_i])) /
        (1.0 + 0.1 * backward);
    return i;
  }

  template <class T>
  static void advance_sodium_gates(const T &v, T *w, const Step &step)
  {
    const auto rate = [&](double scale, double slope) { return scale * exp(slope * v); };
    step.relax(w[m], square(sigmoid(v, -56.86, -9.03)),
               10.0 / (sigmoid(v, -60, -5) * (sigmoid(v, -35, 5) + sigmoid(v, 50, 200))));
    const T available = square(sigmoid(v, -71.55, 7.43));
    step.relax(w[h], available,
               if_below(v, -40, 0.057 * exp((v + 80.0) * (-1 / 6.8)) + rate(2.7, 0.079) + rate(3.1e5, 0.3485),
                        (0.77 / 0.13) * sigmoid(v, -10.66, -11.1)));
    step.relax(w[j], available,
               if_below(v, -40,
                        (rate(-25428, 0.2444) - rate(6.948e-6, -0.04391)) * (v + 37.78) *
                                sigmoid(v, -79.23, 1 / 0.311) +
                            rate(0.02424, -0.01052) * sigmoid(v, -40.14, -1 / 0.1378),
                        rate(0.6, 0.057) * sigmoid(v, -32, -10)));
  }

  template <class T>
  static T bell(const T &v, double middle, double spread)
  {
    return exp(square(v - middle) * (-1 / spread));
  }

  template <class T>
  void advance_potassium_gates(const T &v, T *w, const Step &step) const
  {
    step.relax(w[xr1], sigmoid(v, -26, -7), 1.0 / (2700.0 * sigmoid(v, -45, -10) * sigmoid(v, -30, 11.5)));
    step.relax(w[xr2], sigmoid(v, -88, 24), 1.0 / (3.36 * sigmoid(v, -60, -20) * sigmoid(v, 60, 20)));
    step.relax(w[xs], sigmoid(v, -5, -14),
               1.0 / (1400.0 * sqrt(sigmoid(v, 5, -6)) * sigmoid(v, 35, 15) + 80.0));
    step.relax(w[r], sigmoid(v, 20, -6), 1.0 / (9.5 * bell(v, -40, 1800) + 0.8));
    if (endocardial)
      step.relax(w[s], sigmoid(v, -28, 5), 1.0 / (1000.0 * bell(v, -67, 1000) + 8.0));
    else
      step.relax(w[s], sigmoid(v, -20, 5), 1.0 / (85.0 * bell(v, -45, 320) + 5.0 * sigmoid(v, 20, 5) + 3.0));
  }

  template <class T>
  void advance_calcium_gates(const T &v, T *w, const Step &step) const
  {
    step.relax(w[d], sigmoid(v, -8, -7.5),
               1.0 / ((1.4 * sigmoid(v, -35, -13) + 0.25) * 1.4 * sigmoid(v, -5, 5) + sigmoid(v, 50, -20)));
    const T recovery = sigmoid(v, -30, 10);
    T tau_f = 1102.5 * bell(v, -27, 225) + 200.0 * sigmoid(v, 13, -10) + 180.0 * recovery + 20.0;
    if (tau_f_factor != 1) // It scales the inactivation, and leaves the recovery as it is.
      tau_f = if_below(v, 0, tau_f, tau_f_factor * tau_f);
    step.relax(w[f], sigmoid(v, -20, 7), 1.0 / tau_f);
    step.relax(w[f2], 0.67 * sigmoid(v, -35, 7) + 0.33,
               1.0 / (562.0 * bell(v, -27, 240) + 31.0 * sigmoid(v, 25, -10) + 80.0 * recovery));
    const T unbound = 1.0 / (1.0 + square(20.0 * w[ca_ss]));
    step.relax(w[f_cass], 0.6 * unbound + 0.4, 1.0 / (80.0 * unbound + 2.0));
  }

  /// The fluxes are explicit, and the buffers exact, so that calcium is conserved.
  template <class T>
  void advance_concentrations(const T &v, T *w, const Step &step) const
  {
    const T load = 2.5 - 1.5 * square(w[ca_sr]) / (square(w[ca_sr]) + 2.25);
    step.gate(w[ryr], T(0.005), 0.045 * load * w[ca_ss]);
    const T trigger = 0.15 * square(w[ca_ss]);
    const T release = v_rel * trigger * w[ryr] / (0.06 * load + trigger) * (w[ca_sr] - w[ca_ss]);
    const T uptake =
        v_up * square(w[ca_i]) / (square(w[ca_i]) + square(0.00025)) - v_leak * (w[ca_sr] - w[ca_i]);
    const T transfer = v_xfer * (w[ca_ss] - w[ca_i]);

    const Currents<T> i = currents(v, w);
    const double tau = step.tau, per_charge = capacitance / faraday;
    w[ca_i] = add_buffered(w[ca_i],
                           tau * (transfer - (reticulum_volume / cytosol_volume) * uptake -
                                  (per_charge / (2 * cytosol_volume)) * (i.calcium - 2.0 * i.exchanger)),
                           0.2, 0.001);
    w[ca_sr] = add_buffered(w[ca_sr], tau * (uptake - release), 10, 0.3);
    w[ca_ss] =
        add_buffered(w[ca_ss],
                     (tau / subspace_volume) * (reticulum_volume * release - cytosol_volume * transfer -
                                                0.5 * per_charge * i.l_type),
                     0.4, 0.00025);
    w[na_i] -= (tau * per_charge / cytosol_volume) * (i.sodium + 3.0 * (i.pump + i.exchanger));
    w[k_i] -= (tau * per_charge / cytosol_volume) * (i.potassium - 2.0 * i.pump - step.applied);
  }

  bool endocardial;
  double thermal_voltage, k_o, na_o, ca_o, g_na, g_cal, g_to, g_kr, g_ks, g_k1, g_pk, g_pca, g_bna, g_bca;
  double pump, exchanger, v_up, v_rel, v_leak, v_xfer, tau_f_factor;
};

} // namespace
} // namespace cell

IonicModelInfo ten_tusscher_2006()
{
  IonicModelInfo info;
  info.name = "ten-tusscher-2006";
  info.description = "The human ventricular cell of ten Tusscher and Panfilov.";
  info.initial_potential = -85.23;
  info.states = {{"m", 0.00172},      {"h", 0.7444},      {"j", 0.7045},   {"Xr1", 0.00621},
                 {"Xr2", 0.4712},     {"Xs", 0.0095},     {"r", 2.42e-8},  {"s", 0.999998},
                 {"d", 3.373e-5},     {"f", 0.7888},      {"f2", 0.9755},  {"fCass", 0.9953},
                 {"R_prime", 0.9073}, {"Ca_i", 0.000126}, {"Ca_SR", 3.64}, {"Ca_ss", 0.00036},
                 {"Na_i", 8.604},     {"K_i", 136.89}};
  info.starts[CellType::mid].potential = -85.423;
  info.starts[CellType::mid].states = {
      {"m", 0.00165},     {"h", 0.749},      {"j", 0.6788},       {"Xr1", 0.0165},    {"Xr2", 0.473},
      {"Xs", 0.0174},     {"r", 2.347e-8},   {"s", 0.999998},     {"d", 3.288e-5},    {"f", 0.7026},
      {"f2", 0.9526},     {"fCass", 0.9942}, {"R_prime", 0.8978}, {"Ca_i", 0.000153}, {"Ca_SR", 4.272},
      {"Ca_ss", 0.00042}, {"Na_i", 10.132},  {"K_i", 138.52}};
  info.starts[CellType::endo].potential = -86.709;
  info.starts[CellType::endo].states = {
      {"m", 0.00155},     {"h", 0.7573},     {"j", 0.7225},       {"Xr1", 0.00448},  {"Xr2", 0.476},
      {"Xs", 0.0087},     {"r", 2.235e-8},   {"s", 0.3212},       {"d", 3.164e-5},   {"f", 0.8009},
      {"f2", 0.9778},     {"fCass", 0.9953}, {"R_prime", 0.9068}, {"Ca_i", 0.00013}, {"Ca_SR", 3.715},
      {"Ca_ss", 0.00036}, {"Na_i", 10.355},  {"K_i", 138.4}};
  const Bounds positive = Bounds::positive();
  info.constants = {
      {"g_Na", 14.838, "nS/pF", "Fast sodium conductance."},
      {"g_CaL", 3.98e-5, "L/(F s)", "L-type calcium permeability."},
      {"g_to", 0.294, "nS/pF", "Transient outward conductance of epi and mid cells."},
      {"g_to_endo", 0.073, "nS/pF", "The same of endo cells."},
      {"g_Kr", 0.153, "nS/pF", "Rapid delayed rectifier conductance at K_o = 5.4."},
      {"g_Ks", 0.392, "nS/pF", "Slow delayed rectifier conductance of epi and endo cells."},
      {"g_Ks_mid", 0.098, "nS/pF", "The same of mid cells."},
      {"g_K1", 5.405, "nS/pF", "Inward rectifier conductance at K_o = 5.4."},
      {"g_pK", 0.0146, "nS/pF", "Plateau potassium conductance."},
      {"g_pCa", 0.1238, "pA/pF", "Largest calcium pump current."},
      {"g_bNa", 0.00029, "nS/pF", "Background sodium conductance."},
      {"g_bCa", 0.000592, "nS/pF", "Background calcium conductance."},
      {"P_NaK", 2.724, "pA/pF", "Largest sodium-potassium pump current."},
      {"k_NaCa", 1000, "pA/pF", "Scale of the sodium-calcium exchanger."},
      {"V_up", 0.006375, "mM/ms", "Largest uptake into the reticulum."},
      {"V_rel", 0.102, "1/ms", "Rate of release from the reticulum."},
      {"V_leak", 0.00036, "1/ms", "Rate of leak from the reticulum."},
      {"V_xfer", 0.0038, "1/ms", "Rate of transfer from the subspace."},
      {"tau_f_factor", 1, "", "Multiplies the time constant of the gate f where v ≥ 0.", positive},
      {"K_o", 5.4, "mM", "Extracellular potassium.", positive},
      {"Na_o", 140, "mM", "Extracellular sodium.", positive},
      {"Ca_o", 2, "mM", "Extracellular calcium.", positive},
      {"T", 310, "K", "Temperature, in the reversal potentials and the transporters.", positive}};
  // The paper's four sets for epicardial cells are named by the steepest slope of their restitution.
  const auto add_set = [&](const char *name, double g_kr, double g_ks, double g_pca, double g_pk,
                           double tau_f) {
    info.presets.push_back(
        {name, {{"g_Kr", g_kr}, {"g_Ks", g_ks}, {"g_pCa", g_pca}, {"g_pK", g_pk}, {"tau_f_factor", tau_f}}});
  };
  add_set("slope-0.7", 0.134, 0.270, 0.0619, 0.0730, 0.6);
  add_set("slope-1.1", 0.153, 0.392, 0.1238, 0.0146, 1);
  add_set("slope-1.4", 0.172, 0.441, 0.3714, 0.0073, 1.5);
  add_set("slope-1.8", 0.172, 0.441, 0.8666, 0.00219, 2);
  info.create = cell::make_model<cell::TenTusscher>;
  return info;
}

} // namespace dualbeat

// Tabulated models against the plain scalar loops, and tile programs against their formulas.

#include <testing.h>

#include <dualbeat/membrane/membrane_tile.h>
#include <dualbeat/membrane/tabulated_model.h>
#include <dualbeat/membrane/tile_program.h>
#include <dualbeat/membrane/vectorized_model.h>

using namespace dualbeat;
using namespace testing;

namespace {

constexpr int n = TabulatedModel::tile_size;

/// Random sums, products and choices of bounded terms, in random precisions.
void test_random_formulas()
{
  std::mt19937 generator(7);
  Vector errors;
  bool are_fused = true;
  for (int trial = 0; trial < 200; ++trial) {
    cell::Formula formula;
    std::vector<cell::Symbol> symbols{formula.input(0), formula.input(1), 0.0, 1.0, -0.3};
    std::vector<Vector> expected{random_vector(n, generator), random_vector(n, generator), Vector(n, 0),
                                 Vector(n, 1), Vector(n, -0.3)};
    for (int k = 0; k < 12; ++k) {
      const auto apply = [kind = generator() % 8](const auto &a, const auto &b, const auto &c) {
        using namespace cell;
        using std::tanh;
        const std::array results{0.5 * (a + b),
                                 0.5 * (a * b - c),
                                 0.5 * (c - a * b),
                                 a / (2.0 + b),
                                 exp(-square(a)),
                                 log(2.0 + a * b) - 0.5,
                                 tanh(a) * sqrt(1.5 + b) * 0.5,
                                 if_below(a, 0.123, b, c)};
        return results[kind];
      };
      const std::size_t a = generator() % symbols.size(), b = generator() % symbols.size(),
                        c = generator() % symbols.size();
      symbols.push_back(apply(symbols[a], symbols[b], symbols[c]));
      Vector values(n);
      for (int i = 0; i < n; ++i)
        values[i] = apply(expected[a][i], expected[b][i], expected[c][i]);
      expected.push_back(values);
    }
    cell::TileProgram::Plan plan;
    for (int k = 0; k < size_of(symbols); k += 4)
      plan.outputs.push_back(formula.place_of(symbols[k]));
    while (plan.is_double.size() < formula.terms().size())
      plan.is_double.push_back(generator() % 2 == 0);
    cell::TileProgram program(formula.terms(), plan);
    std::vector<Vector> outputs(plan.outputs.size(), Vector(n));
    program.set_input(0, expected[0].data());
    program.set_input(1, expected[1].data());
    for (int k = 0; k < size_of(outputs); ++k)
      program.set_output(k, outputs[k].data());
    if (trial % 25 == 0)
      are_fused &= program.fuse();
    program.run();
    for (std::size_t k = 0; k < outputs.size(); ++k)
      errors.push_back(largest_difference(outputs[k], expected[4 * k]));
  }
  check("some formulas are compiled", are_fused);
  check_small("random formulas", largest_magnitude(errors), 1e-5);
}

/// The fused loops have functions of their own, which must hold over a float's whole range.
void test_fused_functions()
{
  cell::Formula formula;
  const cell::Symbol x = formula.input(0), y = formula.input(1);
  const std::vector<int> outputs = formula.places_of({exp(x), expm1(x), log(y)});
  cell::TileProgram program(formula.terms(), {outputs, {}, std::vector<bool>(formula.terms().size())});
  check("functions are compiled", program.fuse());
  Vector exponents = generated(n, [](int i) { return double(float(std::pow((i - 31.5) / 31.5, 5) * 87)); }),
         arguments = transformed(exponents, [](double e) { return double(float(std::exp(e))); }), errors;
  std::vector<Vector> results(3, Vector(n));
  program.set_input(0, exponents.data());
  program.set_input(1, arguments.data());
  for (int k = 0; k < 3; ++k)
    program.set_output(k, results[k].data());
  program.run();
  for (int i = 0; i < n; ++i)
    errors.insert(errors.end(),
                  {results[0][i] / std::exp(exponents[i]) - 1, results[1][i] / std::expm1(exponents[i]) - 1,
                   (results[2][i] - std::log(arguments[i])) / (1e-30 + std::abs(std::log(arguments[i])))});
  check_small("they are exact to a few roundings", largest_magnitude(errors), 4e-7);
  std::copy_n(std::array{200.0, -200.0, double(NAN)}.begin(), 3, exponents.begin());
  std::copy_n(std::array{0.0, -1.0, HUGE_VAL}.begin(), 3, arguments.begin());
  program.run();
  check("and show when they are out of range", !std::isfinite(results[0][0]) && results[0][1] == 0 &&
                                                   results[1][1] == -1 && std::isnan(results[0][2]) &&
                                                   std::none_of(results[2].begin(), results[2].begin() + 3,
                                                                [](double r) { return std::isfinite(r); }));
}

Vector tile_of(const SingleCell &cell)
{
  Vector states;
  for (const double value : cell.states())
    states.insert(states.end(), n, value);
  return states;
}

/// Both forms follow the scalar cell's own action potential, each with its own states.
void test_beat(const std::string &name, GateScheme scheme)
{
  constexpr double tau = 0.05;
  const IonicModelInfo &info = find_ionic_model(name);
  ModelOptions options = info.default_options();
  options.gate_scheme = scheme;
  options.vectorized = false;
  SingleCell cell(info, options);
  const std::unique_ptr<TabulatedModel> tabulated = TabulatedModel::of(cell);
  const int n_states = size_of(info.states);
  Vector states = tile_of(cell), next = states, current(n), slope(n), errors(n_states), changes(n_states);
  const Vector start = cell.states();
  for (int step = 0; step < 10000; ++step) {
    tabulated->step(
        {tau, Vector(n, cell.potential()).data(), states.data(), next.data(), current.data(), slope.data()});
    states.swap(next);
    cell.step(tau, step < 20 ? 50 : 0);
    const Vector exact = cell.states();
    for (int k = 0; k < n_states; ++k) {
      errors[k] = std::max(errors[k], std::abs(states[k * n] - exact[k]));
      changes[k] = std::max(changes[k], std::abs(exact[k] - start[k]));
    }
  }
  for (int k = 0; k < n_states; ++k) // a single cell books its stimulus as potassium, and tissue does not
    errors[k] = info.states[k].name == "K_i" ? 0 : errors[k] / changes[k];
  check_small(name + ", states through a beat", largest_magnitude(errors), 1e-3);
  for (const double step : {0.001, 0.05, 2.0})
    check_small(concat(name, ", stated error at ", step, " ms"), tabulated->error(step), 2e-4);
}

/// The rate of f jumps at 0 mV, and the samples' potentials follow the resting one across that interval.
void test_jump()
{
  const std::string model_name = "ten-tusscher-2006";
  const IonicModelInfo &info = find_ionic_model(model_name);
  ModelOptions options = info.default_options();
  options.constants["tau_f_factor"] = 2;
  Vector errors;
  for (int k = 0; k < 44; ++k) {
    options.initial["v"] = -87 + 0.05 * k;
    errors.push_back(TabulatedModel::of(SingleCell(info, options))->error(0.05));
  }
  check_small("a jump in a rate costs no tables", largest_magnitude(errors), TabulatedModel::tolerated_error);
}

void test_outside_the_table()
{
  const std::string model_name = "ten-tusscher-2006";
  const IonicModelInfo &info = find_ionic_model(model_name);
  const SingleCell cell(info, info.default_options());
  const std::unique_ptr<TabulatedModel> tabulated = TabulatedModel::of(cell);
  Vector v(n, -80), states = tile_of(cell), next = states, exact = states, current(n), slope(n), right(n);
  v[3] = -300;
  v[40] = 250;
  tabulated->step({0.05, v.data(), states.data(), next.data(), current.data(), slope.data()});
  cell.equations().advance(n, 0.05, 0, v.data(), states.data(), exact.data());
  cell.equations().current(n, v.data(), exact.data(), right.data(), slope.data());
  check("outside the table the model is exact",
        current[3] == right[3] && current[40] == right[40] && next[n + 3] == exact[n + 3]);
  v[5] = NAN;
  check("what is not finite is reported",
        !tabulated->step({0.05, v.data(), states.data(), next.data(), current.data(), slope.data()}));
}

/// A ramp of v crosses the range of the sodium gate in one step, which a hundred short steps follow.
void test_fast_gates()
{
  constexpr double tau = 0.1, slope_of_v = 100;
  constexpr int n_parts = 100;
  const std::string model_name = "ten-tusscher-2006";
  const IonicModelInfo &info = find_ionic_model(model_name);
  ModelOptions options = info.default_options();
  options.gate_scheme = GateScheme::rush_larsen;
  const SingleCell cell(info, options);
  const FastGates gates(cell, 1);
  check("the gates are the eleven states that read only v",
        indices_where(size_of(info.states), [&](int k) { return gates.is_gate(k); }) == index_range(11));
  check("a step of backward Euler is no gate's",
        !FastGates(SingleCell(info, info.default_options()), 1).is_gate(0));

  const Vector v = generated(n, [](int i) { return -80.3 + i; }), states = tile_of(cell);
  const std::vector<float> dv_dt(n, slope_of_v);
  Vector right = states, next = states, current(n), slope(n);
  for (int part = 0; part < n_parts; ++part) {
    const double change = slope_of_v * tau * ((part + 0.5) / n_parts - 0.5);
    cell.equations().advance(n, tau / n_parts, 0, transformed(v, [&](double x) { return x + change; }).data(),
                             right.data(), next.data());
    right.swap(next);
  }
  const auto error_of_m = [&] {
    return largest_difference(Vector(&next[0], &next[n]), Vector(&right[0], &right[n]));
  };
  cell::TileStep step{tau, v.data(), states.data(), next.data(), current.data(), slope.data()};
  step_exactly(cell.equations(), gates, step);
  const double without_leads = error_of_m();
  step.dv_dt = dv_dt.data();
  step_exactly(cell.equations(), gates, step);
  check_small("the lead cancels most of the error", error_of_m() / without_leads, 0.5);
  const Vector exact = next, exact_current = current;
  TabulatedModel::of(cell, gates)->step(step);
  check_small("tables have the same leads", largest_difference(next, exact), 1e-4);
  // The sodium current has the cube of m.
  check_small("and the same current", largest_difference(current, exact_current) / largest_magnitude(current),
              3 * 1e-4);
}

/// As users write them: a rate that is 0/0 at a round potential, and functions beyond exp.
struct NaiveGates {
  static constexpr int n_states = 4;
  explicit NaiveGates(const ModelOptions &options) : width(options.constants.at("width")) {}

  template <class T>
  void advance(const T &v, T *w, const cell::Step &step) const
  {
    using cell::exp;
    using std::abs, std::pow, std::sin;
    for (int k = 0; k < n_states; ++k)
      step.gate(w[k], T(0.1 * (v + 10.0 * k) / (1.0 - exp(-0.1 * (v + 10.0 * k)))),
                T(1.1 + sin(v / width) * pow(abs(w[0]), T(0.3)) * exp(-0.001 * k * (v + 99.0))));
  }
  template <class V, class T>
  V current(const V &v, const T *w) const
  {
    return (0.1 + w[0] * w[3]) * (v + 81.7);
  }
  double width;
};

void test_own_model()
{
  IonicModelInfo info;
  info.initial_potential = -81.7;
  info.states = {{"a", 0.3}, {"b", 0.3}, {"c", 0.3}, {"d", 0.3}};
  info.create = cell::make_model<NaiveGates>;
  const auto error = [&](double width) {
    return TabulatedModel::of(SingleCell(info, {{{"width", width}}}))->error(0.05);
  };
  check_small("a user's model", error(10), 1e-4);
  check("a model that tables cannot follow is found out", error(0.02) > TabulatedModel::tolerated_error);
  const std::string cubic_name = "rogers-mcculloch";
  const IonicModelInfo &cubic = find_ionic_model(cubic_name);
  check("a polynomial gets no tables", !TabulatedModel::of(SingleCell(cubic, cubic.default_options())));
}

} // namespace

void run_test(MPI_Comm /*comm*/)
{
  test_random_formulas();
  test_beat("ten-tusscher-2006", GateScheme::rush_larsen);
  test_beat("courtemanche-1998", GateScheme::rush_larsen);
  test_beat("luo-rudy-1991", GateScheme::backward_euler);
  test_fused_functions();
  test_jump();
  test_outside_the_table();
  test_fast_gates();
  test_own_model();
}

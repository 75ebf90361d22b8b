// The ionic models against differences, their scalar forms and published figures.

#include <testing.h>

using namespace dualbeat;
using namespace testing;

namespace {

/// The new states, the current and its slope, one after the other.
Vector evaluate(const IonicModelInfo &info, const ModelOptions &options, const Vector &v,
                const Vector &states)
{
  const std::unique_ptr<IonicModel> model = info.create(options);
  Vector result(states.size() + 2 * v.size());
  model->advance(size_of(v), 0.05, 0, v.data(), states.data(), result.data());
  model->current(size_of(v), v.data(), states.data(), &result[states.size()],
                 &result[states.size() + v.size()]);
  return result;
}

double relative_difference(Vector a, const Vector &b)
{
  for (std::size_t i = 0; i < a.size(); ++i)
    a[i] = (a[i] - b[i]) / (1 + std::abs(b[i]));
  return largest_magnitude(a);
}

void test_kernels(const IonicModelInfo &info)
{
  std::mt19937 generator(4);
  Vector v{-47.13, -77, 15, -77.2, 15.1, -47.2, -76.75, 15.1336},
      states; // removable singularities, and their series' ends
  for (const double x : random_vector(248, generator))
    v.push_back(130 * x);
  const int n = size_of(v);
  for (const IonicModelInfo::State &state : info.states)
    for (const double x : random_vector(n, generator))
      states.push_back(state.initial > 1 || state.name.rfind("Ca_", 0) == 0 ? state.initial * (1 + x / 2)
                                                                            : (1 + x) / 2);

  ModelOptions options = info.default_options();
  for (const GateScheme scheme : {GateScheme::backward_euler, GateScheme::rush_larsen}) {
    options.gate_scheme = scheme;
    ModelOptions scalar = options;
    scalar.vectorized = false;
    check_small(info.name + ", vector against scalar",
                relative_difference(evaluate(info, options, v, states), evaluate(info, scalar, v, states)),
                1e-11);
  }

  const auto shifted = [&](double shift) {
    Vector moved = v;
    add_scaled(moved, shift, Vector(n, 1));
    return evaluate(info, options, moved, states);
  };
  const Vector here = shifted(0), above = shifted(1e-4), below = shifted(-1e-4);
  Vector mean = here, differences(n);
  for (int i = 0; i < size_of(here); ++i)
    mean[i] = (above[i] + below[i]) / 2;
  for (int i = 0; i < n; ++i)
    differences[i] = (above[states.size() + i] - below[states.size() + i]) / 2e-4;
  check_small(info.name + ", slope against differences",
              relative_difference({here.end() - n, here.end()}, differences), 1e-6);
  check_small(info.name + ", smooth at the singularities", relative_difference(here, mean), 1e-8);
}

/// At 1 Hz, with short steps through the upstroke. Its `rest` is the potential before the last beat.
Activation pace(const std::string &model, CellType type, const PulseTrain &pulses, double amplitude,
                double end)
{
  const IonicModelInfo &info = find_ionic_model(model);
  ModelOptions options = info.default_options();
  options.cell_type = type;
  options.gate_scheme = GateScheme::rush_larsen;
  SingleCell cell(info, options);
  Activation beat;
  for (double time = 0; time < end;) {
    const double phase = std::fmod(time, 1000), tau = phase < 5 ? 2e-4 : 0.02, old_v = cell.potential();
    if (phase < pulses.start - tau)
      beat.rest = old_v;
    cell.step(tau, amplitude * pulses.fraction_on(time, time + tau));
    beat.observe(time, time + tau, old_v, cell.potential(), {0, 0.9});
    time += tau;
  }
  return beat;
}

void test_pulses()
{
  std::mt19937 generator(5);
  Vector errors;
  for (int trial = 0; trial < 100; ++trial) {
    const Vector x = random_vector(4, generator);
    const PulseTrain pulses{1 + x[0], 1.001 + x[1], 3.01 + x[2], 1 + trial % 3};
    const double tau = std::pow(10, x[3] - 0.5);
    double charge = 0;
    for (int step = 0; step * tau < 20; ++step)
      charge += tau * pulses.fraction_on(step * tau, (step + 1) * tau);
    errors.push_back(charge - pulses.count * pulses.duration);
  }
  check_small("pulses deliver their charge at any step", largest_magnitude(errors), 1e-11);
}

void test_activation()
{
  // Up from -80 to 20 in 1 ms, a notch to -10, back to 10, and down at 1 mV/ms.
  const std::vector<std::pair<double, double>> trace{{0, -80},  {1, 20},   {2, -10}, {3, 10},
                                                     {53, -40}, {93, -80}, {94, 20}};
  Activation beat;
  beat.rest = -80;
  for (std::size_t k = 1; k < trace.size(); ++k)
    beat.observe(trace[k - 1].first, trace[k].first, trace[k - 1].second, trace[k].second, {0, 0.9});
  check_small("times are interpolated, and a notch is no beat",
              largest_difference({beat.activation_time, beat.repolarization_time, beat.apd,
                                  beat.last_activation_time, beat.activations},
                                 {0.8, 83, 82.2, 93.8, 2}),
              1e-12);
}

} // namespace

void run_test(MPI_Comm /*comm*/)
{
  for (const IonicModelInfo &info : ionic_models())
    test_kernels(info);
  test_pulses();
  test_activation();

  // The figures are those that the Chaste project's tests state. Their peak holds 0.9 mV of overshoot from
  // forward Euler at 0.01 ms; the equations' own is 42.26 mV.
  const Activation guinea_pig = pace("luo-rudy-1991", CellType::epi, {1, 0.5, 1000}, 80, 3450);
  check_small("Luo-Rudy, rest", guinea_pig.rest + 84.44, 0.1);
  check_small("Luo-Rudy, peak", guinea_pig.peak - 43.17, 1);
  check_close("Luo-Rudy, APD90", guinea_pig.last_apd, 362.0, 0.01);

  // ten Tusscher and Panfilov's mid cell has by far the longest action potential.
  const auto human_apd = [](CellType type) { return pace("ten-tusscher-2006", type, {1, 1}, 52, 600).apd; };
  const double epi = human_apd(CellType::epi);
  check_between("ten Tusscher, endo against epi", human_apd(CellType::endo) / epi, 0.9, 1.1);
  check_between("ten Tusscher, mid against epi", human_apd(CellType::mid) / epi, 1.2, 1.5);
}

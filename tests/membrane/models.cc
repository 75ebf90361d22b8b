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

/// At 1 Hz, with short steps through the upstroke, after `coarse_beats` with long ones. Its `rest` is exactly
/// the potential before the last beat.
Activation pace(const std::string &model, CellType type, const PulseTrain &pulses, double amplitude,
                double end, int coarse_beats = 0)
{
  const IonicModelInfo &info = find_ionic_model(model);
  ModelOptions options = info.default_options();
  options.cell_type = type;
  options.gate_scheme = GateScheme::rush_larsen;
  SingleCell cell(info, options);
  for (int beat = 0; beat < coarse_beats; ++beat)
    Prepacing{1, 1000, amplitude, pulses.duration, 0.1}.apply_beat(cell);
  Activation beat(cell.potential(), cell.potential());
  for (double time = 0; time < end;) {
    const double phase = std::fmod(time, 1000), tau = phase < pulses.start + 4 ? 2e-4 : 0.02,
                 old_v = cell.potential();
    if (phase < pulses.start - tau)
      beat.diastolic = old_v;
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
  Activation beat(-80, -80);
  for (std::size_t k = 1; k < trace.size(); ++k)
    beat.observe(trace[k - 1].first, trace[k].first, trace[k - 1].second, trace[k].second, {0, 0.9});
  check_small("times are interpolated, and a notch is no beat",
              largest_difference({beat.activation_time, beat.repolarization_time, beat.apd,
                                  beat.last_activation_time, beat.activations},
                                 {0.8, 83, 82.2, 93.8, 2}),
              1e-12);
}

/// Follows straight lines between (time, v) in steps of 0.05 ms.
Activation follow(const std::vector<std::pair<double, double>> &corners)
{
  Activation beat(corners[0].second, corners[0].second);
  for (std::size_t k = 1; k < corners.size(); ++k) {
    const auto [begin, from] = corners[k - 1];
    const auto [end, to] = corners[k];
    const int n = static_cast<int>(std::lround((end - begin) / 0.05));
    for (int i = 0; i < n; ++i)
      beat.observe(begin + 0.05 * i, begin + 0.05 * (i + 1), from + (to - from) * i / n,
                   from + (to - from) * (i + 1) / n, {0, 0.9});
  }
  return beat;
}

/// Each beat peaks at 20 mV and falls at 1 mV/ms, so from the diastolic potential V it takes 0.9 (20 - V) ms.
void test_diastolic_potential()
{
  const auto fall_time = [](const Activation &beat, double peak_time) {
    return beat.last_activation_time + beat.last_apd - peak_time;
  };
  check_close("after a drift", fall_time(follow({{0, -85}, {5, -70}, {50, -70}, {51, 20}, {141, -70}}), 51),
              81, 0.002);
  check_close("a premature beat", fall_time(follow({{0, -80}, {1, 20}, {96, -75}, {97, 20}, {197, -80}}), 97),
              85.5, 1e-9);
  check_close("a stimulus that sags before the upstroke",
              fall_time(follow({{0, -80}, {1, -55}, {4, -58}, {6, -50}, {7, 20}, {107, -80}}), 7), 90, 1e-9);
  check_close("a hyperpolarizing shock before it",
              fall_time(follow({{0, -80}, {2, -130}, {4, 20}, {104, -80}}), 4), 90, 1e-9);
  check("the peak below the threshold", follow({{0, -80}, {1, -60}, {9, -80}}).peak == -60);
}

} // namespace

void run_test(MPI_Comm /*comm*/)
{
  for (const IonicModelInfo &info : ionic_models())
    test_kernels(info);
  test_pulses();
  test_activation();
  test_diastolic_potential();

  // The figures are those that the Chaste project's tests state. Their peak holds 0.9 mV of overshoot from
  // forward Euler at 0.01 ms; the equations' own is 42.26 mV.
  const Activation guinea_pig = pace("luo-rudy-1991", CellType::epi, {1, 0.5, 1000}, 80, 3450);
  check_small("Luo-Rudy, rest", guinea_pig.rest + 84.44, 0.1);
  check_small("Luo-Rudy, peak", guinea_pig.peak - 43.17, 1);
  check_close("Luo-Rudy, APD90", guinea_pig.last_apd, 362.0, 0.01);

  // Chaste's ApPredict states the first, for steady pacing at 1 Hz. The others are reference values for one
  // beat, 50 ms after each type's published starting state.
  const auto human_apd = [](CellType type, double start, int earlier_beats) {
    return pace("ten-tusscher-2006", type, {start, 1}, 52, 600, earlier_beats).apd;
  };
  check_close("ten Tusscher, epi at 1 Hz", human_apd(CellType::epi, 1, 300), 301.5, 0.01);
  check_close("ten Tusscher, mid", human_apd(CellType::mid, 50, 0), 363.2, 0.01);
  check_close("ten Tusscher, endo", human_apd(CellType::endo, 50, 0), 287.1, 0.01);
}

// What counts as a weak beat, and that skipping an Activation's quiet steps gives what observing them all
// does.

#include <testing.h>

using namespace dualbeat;
using namespace testing;

namespace {

/// Observes a trace that runs straight between the given times and potentials.
Activation along(const std::vector<std::array<double, 2>> &corners)
{
  Activation seen(-85, -85);
  for (std::size_t k = 1; k < corners.size(); ++k) {
    const auto [begin, from] = corners[k - 1];
    const double tau = (corners[k][0] - begin) / 100, change = (corners[k][1] - from) / 100;
    for (int i = 0; i < 100; ++i)
      seen.observe(begin + i * tau, begin + (i + 1) * tau, from + i * change, from + (i + 1) * change,
                   {0, 0.9, 1, true});
  }
  return seen;
}

void check_weak_beats()
{
  const Activation creeping = along({{0, -85}, {7, -15}, {50, 5}, {200, -85}});
  check_close("a weak upstroke is timed by itself, not by its dome", creeping.activation_time, 5.525, 1e-9);
  check("and is one beat", creeping.activations == 1);
  check_close("a slow, full upstroke is timed at the threshold",
              along({{0, -85}, {40, 35}, {200, -85}}).activation_time, 85 / 3.0, 1e-9);
  check("a stimulus that fails is no beat", along({{0, -85}, {1, -10}, {5, -85}}).activations == 0);
  check("nor is slow charging", along({{0, -85}, {60, -20}, {200, -20}}).activations == 0);
}

} // namespace

void run_test(MPI_Comm /*comm*/)
{
  check_weak_beats();
  const Activation::Criteria criteria{-20, 0.9, 1, true};
  std::mt19937 generator(5);
  std::uniform_real_distribution<double> uniform(0, 1);
  Activation all(-85, -85), some = all;
  Activation::Quiet quiet;
  double v = -85, goal = v, rate = 0;
  int n_skipped = 0, n_different = 0;
  constexpr int n_steps = 400000;
  for (int step = 0; step < n_steps; ++step) {
    if (uniform(generator) < 0.005) { // to another rest, a plateau, or somewhere between
      goal = uniform(generator) < 0.5 ? -90 + 10 * uniform(generator) : -70 + 110 * uniform(generator);
      rate = std::pow(10, -2 * uniform(generator));
    }
    const double old_v = std::exchange(v, v + rate * (goal - v)), time = 0.1 * step;
    all.observe(time, time + 0.1, old_v, v, criteria);
    if (quiet.has(v, (v - old_v) / 0.1)) {
      ++n_skipped;
    } else {
      some.observe(time, time + 0.1, old_v, v, criteria);
      quiet = some.quiet_steps(v, criteria);
    }
    for (const Activation::Member &member : Activation::members)
      n_different += all.*member.value != some.*member.value ? 1 : 0;
  }
  check("the trace has many beats", all.activations > 100);
  check("many steps are skipped", n_skipped > n_steps / 4);
  check("nothing differs", n_different == 0);
}

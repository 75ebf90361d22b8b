// Skipping an Activation's quiet steps gives what observing them all does.

#include <testing.h>

using namespace dualbeat;
using namespace testing;

void run_test(MPI_Comm /*comm*/)
{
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

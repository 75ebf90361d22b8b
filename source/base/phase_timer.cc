#include <dualbeat/base/phase_timer.h>

namespace dualbeat {
namespace {

struct Ledger {
  std::array<double, phase_names.size()> seconds{};
  Phase running = Phase::other;
  Stopwatch since_switch;

  Phase switch_to(Phase next)
  {
    const Phase previous = running;
    seconds[static_cast<int>(previous)] += since_switch.seconds();
    since_switch = {};
    running = next;
    return previous;
  }
} ledger;

} // namespace

PhaseTimer::PhaseTimer(Phase phase)
    : outer(ledger.switch_to(ledger.running == Phase::coarse_solve ? Phase::coarse_solve : phase))
{
}

PhaseTimer::~PhaseTimer()
{
  ledger.switch_to(outer);
}

std::array<double, phase_names.size()> PhaseTimer::totals()
{
  ledger.switch_to(ledger.running);
  return ledger.seconds;
}

} // namespace dualbeat

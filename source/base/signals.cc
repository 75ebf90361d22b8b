#include <dualbeat/base/signals.h>

#include <dualbeat/base/error.h>

#include <atomic>

namespace dualbeat {
namespace {

std::atomic<Request> pending{Request::none};
static_assert(std::atomic<Request>::is_always_lock_free, "it is set in a signal handler");

void on_signal(int number)
{
  if (number == SIGTERM || pending == Request::none)
    pending = number == SIGTERM ? Request::stop : Request::checkpoint;
}

/// Returns whether it was blocked before.
bool mask_sigterm(int how)
{
  sigset_t only, before;
  sigemptyset(&only);
  sigaddset(&only, SIGTERM);
  pthread_sigmask(how, &only, &before);
  return sigismember(&before, SIGTERM) == 1;
}

} // namespace

void listen_for_signals()
{
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  sigaction(SIGUSR1, &action, nullptr);
}

Request take_request()
{
  return pending.exchange(Request::none);
}

void stop_if_asked(const char *activity)
{
  if (pending == Request::stop)
    throw run_error("Stopped by SIGTERM during ", activity, ". No file was changed.");
}

DeferSigterm::DeferSigterm() : was_blocked(mask_sigterm(SIG_BLOCK))
{
  sigaction(SIGTERM, nullptr, &handler);
}

DeferSigterm::~DeferSigterm()
{
  sigaction(SIGTERM, &handler, nullptr);
  if (!was_blocked)
    mask_sigterm(SIG_UNBLOCK);
}

} // namespace dualbeat

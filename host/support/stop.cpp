#include "host/support/stop.hpp"

#include <atomic>
#include <csignal>

#include "host/support/errors.hpp"

namespace episweep {
namespace {

// A cache line of its own, as every kernel reads it at every step.
struct alignas(64) Flag {
  int raised = 0;
} flag;

}  // namespace

void stop_on_signals() {
  struct sigaction action{};
  action.sa_handler = [](int) { request_stop(); };
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) {
    ::sigaction(signal, &action, nullptr);
  }
}

void request_stop() { std::atomic_ref(flag.raised).store(1); }

bool stop_requested() { return std::atomic_ref(flag.raised).load() != 0; }

void throw_if_stopped() {
  if (stop_requested()) {
    throw Interrupted("interrupted; run the same command again to go on");
  }
}

const int* stop_flag() { return &flag.raised; }

}  // namespace episweep

#include "host/cli/signals.hpp"

#include <csignal>
#include <memory>

namespace episweep::cli {

void stop_on_signals(const Context& context) {
  // A signal may come while the program ends, so the flag is never freed.
  static const auto* const flag = new std::shared_ptr(context.stop);
  struct sigaction action{};
  action.sa_handler = [](int) { (*flag)->request(); };
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) {
    ::sigaction(signal, &action, nullptr);
  }
}

}  // namespace episweep::cli

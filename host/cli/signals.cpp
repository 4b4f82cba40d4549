#include "host/cli/signals.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <memory>
#include <string_view>

namespace episweep::cli {
namespace {

/// A signal may come while the program ends, so this is never freed.
struct Stopping {
  std::shared_ptr<StopFlag> flag;
  std::atomic<bool> is_patient = false;

  static Stopping& get() {
    static auto* const only = new Stopping;
    return *only;
  }
};

void handle(int signal, void (*handler)(int)) {
  struct sigaction action{};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  ::sigaction(signal, &action, nullptr);
}

void ask_to_stop(int /*signal*/) {
  if (Stopping::get().flag->request()) {
    ::alarm(1);
  }
}

void end_unless_patient(int /*signal*/) {
  if (!Stopping::get().is_patient) {
    constexpr std::string_view text = "interrupted\n";
    [[maybe_unused]] const auto written = ::write(STDERR_FILENO, text.data(), text.size());
    ::_exit(3);
  }
}

}  // namespace

void stop_on_signals(const Context& context) {
  Stopping::get().flag = context.stop;
  handle(SIGALRM, end_unless_patient);
  handle(SIGINT, ask_to_stop);
  handle(SIGTERM, ask_to_stop);
}

void stop_patiently() {
  Stopping::get().is_patient = true;
  handle(SIGUSR1, ask_to_stop);
}

void fill_standard_descriptors() {
  int descriptor = 0;
  do {
    descriptor = ::open("/dev/null", O_RDWR);
  } while (descriptor >= 0 && descriptor <= STDERR_FILENO);
  if (descriptor >= 0) {
    ::close(descriptor);
  }
}

}  // namespace episweep::cli

#include <fmt/format.h>

#include <string>

#include "host/commands/commands.hpp"
#include "host/studies/diagnosis.hpp"
#include "host/studies/speed_trial.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"

namespace episweep::commands {
namespace {

void do_doctor(const Arguments& arguments, Caller& caller) {
  const auto print_finding = [&](const std::string& subject, const std::string& finding) {
    caller.print(fmt::format("{:<22}{}\n", subject + ":", with_flags(finding)));
  };
  if (!diagnose_machine(print_finding, caller)) {
    throw EnvironmentError("a self-test failed; do not use that back end until it passes");
  }
  if (arguments.has("--benchmark")) {
    caller.print("\n");
    caller.note("timing the standard workloads, which takes about a minute");
    caller.print(speed_trial(caller));
  }
}

}  // namespace

Command doctor_command() {
  return {
      "doctor",
      "List the compiler and the GPUs, and test each back end",
      "episweep doctor",
      {{"--benchmark", "", "Also time the standard workloads on each back end, and compare them"}},
      do_doctor};
}

}  // namespace episweep::commands

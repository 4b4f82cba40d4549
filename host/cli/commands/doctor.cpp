#include <fmt/core.h>

#include <cstdio>
#include <string>

#include "host/cli/commands.hpp"
#include "host/cli/printing.hpp"
#include "host/studies/diagnosis.hpp"
#include "host/studies/speed_trial.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"

namespace episweep::cli {
namespace {

void print_finding(const std::string& subject, const std::string& finding) {
  print(fmt::format("{:<22}{}\n", subject + ":", with_flags(finding)));
  std::fflush(stdout);
}

void do_doctor(const Arguments& arguments, Context& context) {
  if (!diagnose_machine(print_finding, context)) {
    throw EnvironmentError("a self-test failed; do not use that back end until it passes");
  }
  if (arguments.has("--benchmark")) {
    print("\n");
    context.note("timing the standard workloads, which takes about a minute");
    print(speed_trial(context));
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

}  // namespace episweep::cli

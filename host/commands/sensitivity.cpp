#include "host/commands/analysis_options.hpp"
#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/store/survey.hpp"
#include "host/studies/sensitivity_table.hpp"

namespace episweep::commands {
namespace {

void do_sensitivity(const Arguments& arguments, Caller& caller) {
  SensitivityOptions options;
  if (arguments.has("--confidence")) {
    options.confidence = read_share(arguments.span("--confidence"));
  }
  if (arguments.has("--resamples")) {
    options.resamples = arguments.whole("--resamples", 20, 50'000);
  }
  options.drop_failed = arguments.has("--drop-failed");
  caller.target = read_backend(arguments);
  const ResultFile result = open_finished(arguments.text("RESULT"), caller);
  caller.print(sensitivity_table(result, read_selection(arguments), options, caller));
}

}  // namespace

Command sensitivity_command() {
  return {"sensitivity", "Print Sobol indices, Morris effects or PRCC, as the design allows",
          "episweep sensitivity dengue-sobol.h5 --outputs deaths",
          analysis_options() + quantity_options() +
              Options{{"--confidence", "P", "Of the intervals (default 0.95)"},
                      {"--resamples", "N", "Of the bootstrap (default 1000)"},
                      {"--drop-failed", "",
                       "Leave out rows without a value, and the rest of their groups"}},
          do_sensitivity};
}

}  // namespace episweep::commands

#include "host/cli/analysis_options.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/printing.hpp"
#include "host/store/survey.hpp"
#include "host/studies/sensitivity_table.hpp"

namespace episweep::cli {
namespace {

void do_sensitivity(const Arguments& arguments, Context& context) {
  SensitivityOptions options;
  if (arguments.has("--confidence")) {
    options.confidence = read_share(arguments.span("--confidence"));
  }
  if (arguments.has("--resamples")) {
    options.resamples = arguments.whole("--resamples", 20, 50'000);
  }
  options.drop_failed = arguments.has("--drop-failed");
  context.target = read_backend(arguments);
  const ResultFile result = open_finished(arguments.text("RESULT"), context);
  print(sensitivity_table(result, read_selection(arguments), options, context));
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

}  // namespace episweep::cli

#include "host/cli/analysis_options.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/printing.hpp"
#include "host/store/survey.hpp"
#include "host/studies/threshold_table.hpp"

namespace episweep::cli {
namespace {

void do_threshold(const Arguments& arguments, Context& context) {
  ThresholdOptions options{.over = arguments.span("--over"),
                           .target = arguments.span("--target"),
                           .where = arguments.spans("--where")};
  if (arguments.has("--probability")) {
    options.probability = read_share(arguments.span("--probability"));
  }
  if (options.probability == 0) {
    arguments.span("--probability").fail("every value meets a probability of 0", "try 0.5 or 0.95");
  }
  context.target = read_backend(arguments);
  const ResultFile result = open_finished(arguments.text("RESULT"), context);
  print(threshold_table(result, options, context));
}

}  // namespace

Command threshold_command() {
  constexpr auto required = Option::Count::required;
  return {"threshold", "Find the least value of an axis that meets a target",
          "episweep threshold dengue-uncertainty.h5 --over tau_1 --target \"peak_infected < 1000\"",
          analysis_options() +
              Options{{"--over", "AXIS", "The axis to search, such as a treatment rate", required},
                      {"--target", "\"OUTPUT < X\"", "With <, <=, > or >=", required},
                      {"--probability", "P",
                       "The share of the samples that must meet it (default 0.95)"}},
          do_threshold};
}

}  // namespace episweep::cli

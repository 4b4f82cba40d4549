#include <algorithm>
#include <iterator>

#include "host/commands/analysis_options.hpp"
#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/store/survey.hpp"
#include "host/studies/summary_table.hpp"

namespace episweep::commands {
namespace {

void do_summary(const Arguments& arguments, Caller& caller) {
  SummaryOptions options{.selection = read_selection(arguments),
                         .baseline = arguments.spans("--baseline")};
  if (arguments.has("--quantiles")) {
    options.probabilities.clear();
    std::ranges::transform(arguments.list("--quantiles"), std::back_inserter(options.probabilities),
                           read_share);
  }
  caller.target = read_backend(arguments);
  const ResultFile result = open_finished(arguments.text("RESULT"), caller);
  caller.print(summary_table(result, options, caller));
}

}  // namespace

Command summary_command() {
  return {
      "summary", "Print each output's mean, sd and quantiles over the samples",
      "episweep summary dengue-uncertainty.h5 --baseline tau_1=0 --outputs deaths",
      analysis_options() + quantity_options() +
          Options{{"--baseline", "AXIS=VALUE",
                   "Add the paired differences from this value; repeatable for other axes",
                   Option::Count::repeatable},
                  {"--quantiles", "P1,P2", "The quantiles (default 0.025,0.25,0.5,0.75,0.975)"}},
      do_summary};
}

}  // namespace episweep::commands

#include "host/commands/analysis_options.hpp"
#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/store/survey.hpp"
#include "host/studies/threshold_table.hpp"

namespace episweep::commands {
namespace {

void do_threshold(const Arguments& arguments, Caller& caller) {
  const ThresholdOptions options{arguments.span("--over"), arguments.span("--target"),
                                 read_probability(arguments), arguments.spans("--where"),
                                 arguments.has("--refine")};
  read_hardware(arguments, caller);
  const ResultFile result = open_finished(arguments.text("RESULT"), caller);
  caller.print(threshold_table(result, options, caller));
}

}  // namespace

Command threshold_command() {
  constexpr auto required = Option::Count::required;
  return {"threshold", "Find the least value of an axis that meets a target",
          "episweep threshold dengue-uncertainty.h5 --over tau_1 --target \"peak_infected < 1000\"",
          Options{result_option(),
                  where_option(),
                  {"--over", "AXIS", "The axis to search, such as a treatment rate", required}} +
              target_options(required) +
              Options{{"--refine", "",
                       "Solve more rows between the grid's values, for the exact threshold"}} +
              hardware_options(),
          do_threshold};
}

}  // namespace episweep::commands

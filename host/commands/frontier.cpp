#include "host/commands/analysis_options.hpp"
#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/store/survey.hpp"
#include "host/studies/decision_tables.hpp"

namespace episweep::commands {
namespace {

void do_frontier(const Arguments& arguments, Caller& caller) {
  const ResultFile result = open_finished(arguments.text("RESULT"), caller);
  caller.print(frontier_table(result, arguments.span("--cost"), arguments.span("--burden"),
                              arguments.spans("--where"), caller));
}

}  // namespace

Command frontier_command() {
  return {"frontier", "Print which points are cost-effective, with their incremental ratios",
          "episweep frontier malaria-strategies.h5 --cost cost --burden burden",
          Options{result_option(), where_option()} + cost_options(Option::Count::required),
          do_frontier};
}

}  // namespace episweep::commands

#include "host/commands/analysis_options.hpp"
#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/studies/decision_tables.hpp"

namespace episweep::commands {
namespace {

void do_optimize(const Arguments& arguments, Caller& caller) {
  OptimizeOptions options{arguments.span("--minimize"), arguments.any_span("--target"),
                          read_probability(arguments)};
  read_hardware(arguments, caller);
  const Sweep sweep = read_sweep_argument(arguments, caller, true);
  options.seed = sweep.sampling ? sweep.sampling->seed : read_overrides(arguments).seed.value_or(0);
  caller.print(optimum_table(sweep, options, caller));
}

}  // namespace

Command optimize_command() {
  return {"optimize", "Find the cheapest values of the grid's axes that meet a target",
          "episweep optimize dengue-control --minimize cost --target \"peak_infected < 1000\"",
          sweep_options() +
              Options{{"--minimize", "EXPRESSION",
                       "The cost, in outputs and parameters; its mean over the samples counts",
                       Option::Count::required}} +
              target_options(Option::Count::optional) + hardware_options(),
          do_optimize};
}

}  // namespace episweep::commands

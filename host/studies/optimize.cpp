// The cheapest point that is enough.
#include <cmath>

#include "host/analysis/optimum.hpp"
#include "host/interface/common_options.hpp"
#include "host/studies/studies.hpp"

namespace episweep {
namespace {

/// A line for each scenario.
Table optimum_table(const Sweep& sweep, const OptimizeOptions& options, const Context& context) {
  const Design& design = sweep.design;
  Names headings(design.scenarios.empty() ? 0 : 1, "scenario");
  std::ranges::transform(design.grid, std::back_inserter(headings), &Axis::name);
  headings.insert(headings.end(), {"objective", "probability"});
  return {headings,
          [optima = find_optima(sweep, options, context), &design, &context](TableSink& out) {
            for (std::size_t i = 0; i < optima.size(); ++i) {
              if (!design.scenarios.empty()) {
                out.text(design.scenarios[i].name);
              }
              for (const double value : optima[i].values) {
                out.number(optima[i].meets_target ? value : std::nan(""));
              }
              out.number(optima[i].meets_target ? optima[i].objective : std::nan(""));
              out.number(optima[i].probability);
            }
            out.finish();
            for (const Optimum& optimum : optima) {
              context.tell(optimum.diagnostics);
            }
          }};
}

void do_optimize(const Arguments& arguments, Caller& caller) {
  OptimizeOptions options{arguments.span("--minimize"), arguments.any_span("--target"),
                          read_probability(arguments)};
  read_hardware(arguments, caller);
  const Sweep sweep = read_sweep_argument(arguments, caller, true);
  refuse_controls(sweep, "`optimize`");
  options.seed = sweep.design.sampling ? sweep.design.sampling->seed
                                       : read_overrides(arguments).seed.value_or(0);
  caller.show(optimum_table(sweep, options, caller));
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

}  // namespace episweep

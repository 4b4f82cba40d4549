// Which points are worth their cost.
#include "host/analysis/frontier.hpp"

#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/studies/studies.hpp"

namespace episweep {
namespace {

/// A line for each chosen point, in order of cost.
Table frontier_table(const ResultFile& results, const Span& cost, const Span& burden,
                     const std::vector<Span>& where, const Context& context) {
  const Points points(results, where);
  const auto frontier = std::make_shared<const Frontier>(results, points, cost, burden, context);
  Names headings = points.axis_names();
  headings.insert(headings.end(), {"cost", "burden", "icer", "verdict"});
  return {headings,
          [points, frontier, &context](TableSink& out) {
            for (const Strategy& strategy : frontier->strategies()) {
              out.texts(points.labels(strategy.point));
              for (const double value : {strategy.cost, strategy.burden, strategy.icer}) {
                out.number(value);
              }
              out.text(name_of(strategy.verdict));
            }
            out.finish();
            context.tell(frontier->diagnostics());
          },
          types_of(results.description())};
}

void do_frontier(const Arguments& arguments, Caller& caller) {
  const ResultFile result = open_result(arguments.text("RESULT"), caller);
  caller.show(frontier_table(result, arguments.span("--cost"), arguments.span("--burden"),
                             arguments.spans("--where"), caller));
}

}  // namespace

Command frontier_command() {
  return {"frontier", "Print which points are cost-effective, with their incremental ratios",
          "episweep frontier malaria-strategies.h5 --cost cost --burden burden",
          Options{result_option(), where_option()} + cost_options(Option::Count::required),
          do_frontier};
}

}  // namespace episweep

#include "host/studies/summary_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <string>
#include <vector>

#include "host/analysis/summary.hpp"
#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/studies/repeated_warnings.hpp"

namespace episweep {
namespace {

Names statistic_names(const std::vector<double>& probabilities, const std::string& prefix) {
  Names names{prefix + "mean", prefix + "sd", prefix + "min"};
  for (const double probability : probabilities) {
    names.push_back(probability == 0.5 ? prefix + "median"
                                       : fmt::format("{}q{:.10g}", prefix, 100 * probability));
  }
  names.insert(names.end(), {prefix + "max", prefix + "count", prefix + "missing"});
  return names;
}

void write_summary(TableSink& out, const Summary& summary) {
  for (const double value : {summary.mean, summary.sd, summary.least}) {
    out.number(value);
  }
  for (const double quantile : summary.quantiles) {
    out.number(quantile);
  }
  out.number(summary.most);
  out.count(summary.count);
  out.count(summary.missing);
}

struct SummaryRows {
  const Results& results;
  const Context& context;
  StatisticsBackend backend;
  Quantities quantities;
  std::vector<double> probabilities;
  std::vector<AxisPosition> baseline;

  void operator()(TableSink& out) const {
    ValueReader reader(results, backend);
    ValueReader baseline_reader(results, backend);
    RepeatedWarnings warnings(context);
    quantities.for_each([&](Quantity quantity) {
      context.throw_if_stopped();
      const Summary summary = summarise(backend, reader.of(quantity), probabilities);
      quantities.begin_row(out, quantity);
      write_summary(out, summary);
      if (summary.missing > 0) {
        warnings.add(
            "values are missing",
            fmt::format(
                "{} has no value in {} (failed, or NaN); the statistics are of the other {}",
                quantities.name(quantity), counted(summary.missing, "row"),
                count_text(summary.count)));
      }
      if (!baseline.empty()) {
        Quantity base = quantity;
        for (const AxisPosition at : baseline) {
          base.point = quantities.points().moved(base.point, at);
        }
        write_summary(
            out, summarise(backend, difference_of(reader.of(quantity), baseline_reader.of(base)),
                           probabilities));
      }
    });
    out.finish();
    warnings.finish();
  }
};

}  // namespace

Table summary_table(const Results& results, const SummaryOptions& options, const Context& context) {
  const StatisticsBackend backend = statistics_for(context);
  repeat_caveats(results.description(), context);
  SummaryRows rows{results, context, backend, {results, options.selection}, options.probabilities};
  for (const Span& condition : options.baseline) {
    rows.baseline.push_back(rows.quantities.points().locate(condition));
  }
  Names headings = statistic_names(options.probabilities, "");
  if (!rows.baseline.empty()) {
    std::ranges::copy(statistic_names(options.probabilities, "diff_"),
                      std::back_inserter(headings));
    context.note(
        "diff_ is each sample's value less its own at the baseline, so what is averted is "
        "negative");
  }
  if (results.description().design == "morris") {
    context.warn(
        "a Morris design visits a few levels, so these are not the statistics of the "
        "distributions");
  }
  warn_of({results.audit(), ""}, context);
  return {rows.quantities.headings(headings), rows};
}

}  // namespace episweep

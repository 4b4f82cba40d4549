#include "host/analysis/summary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <string>
#include <vector>

#include "host/analysis/engine.hpp"
#include "host/analysis/values.hpp"
#include "host/cli/analysis_options.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/table.hpp"
#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/store/points.hpp"
#include "host/store/survey.hpp"

namespace episweep::cli {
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

void write_summary(Table& table, const Summary& summary) {
  table.number(summary.mean).number(summary.sd).number(summary.least);
  for (const double quantile : summary.quantiles) {
    table.number(quantile);
  }
  table.number(summary.most)
      .text(std::to_string(summary.count))
      .text(std::to_string(summary.missing));
}

void do_summary(const Arguments& arguments) {
  std::vector<double> probabilities;
  std::ranges::transform(arguments.list("--quantiles"), std::back_inserter(probabilities),
                         read_share);
  probabilities =
      probabilities.empty() ? std::vector{0.025, 0.25, 0.5, 0.75, 0.975} : probabilities;
  const Engine engine = read_engine(arguments);
  const FinishedResult result(arguments.text("RESULT"));
  note_when_r0_is_taken(result.file.description());
  const Quantities quantities(arguments, result.file);
  std::vector<AxisPosition> baseline;
  for (const auto& condition : arguments.all("--baseline")) {
    baseline.push_back(quantities.points().locate(flag_span("--baseline", condition)));
  }
  Names headings = statistic_names(probabilities, "");
  if (!baseline.empty()) {
    std::ranges::copy(statistic_names(probabilities, "diff_"), std::back_inserter(headings));
    note(
        "diff_ is each sample's value less its own at the baseline, so what is averted is "
        "negative");
  }
  if (result.file.description().design == "morris") {
    warn(
        "a Morris design visits a few levels, so these are not the statistics of the "
        "distributions");
  }
  warn_of({result.file.audit(), ""});
  ValueReader reader(result.file, engine);
  ValueReader baseline_reader(result.file, engine);
  Warnings warnings;
  Table table(quantities.headings(headings));
  quantities.for_each([&](Quantity quantity) {
    const Summary summary = summarise(engine, reader.of(quantity), probabilities);
    write_summary(quantities.begin_row(table, quantity), summary);
    if (summary.missing > 0) {
      warnings.add(
          "values are missing",
          fmt::format("{} has no value in {} (failed, or NaN); the statistics are of the other {}",
                      quantities.name(quantity), counted(summary.missing, "row"),
                      count_text(summary.count)));
    }
    if (!baseline.empty()) {
      Quantity base = quantity;
      for (const AxisPosition at : baseline) {
        base.point = quantities.points().moved(base.point, at);
      }
      write_summary(table,
                    summarise(engine, difference_of(reader.of(quantity), baseline_reader.of(base)),
                              probabilities));
    }
  });
  table.finish();
  warnings.finish();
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

}  // namespace episweep::cli

// Each quantity's mean, spread and quantiles over the samples.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "host/analysis/design_warnings.hpp"
#include "host/analysis/order.hpp"
#include "host/analysis/repeated_warnings.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/studies/fit_draws.hpp"
#include "host/studies/selection.hpp"
#include "host/studies/studies.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

struct SummaryOptions {
  Selection selection;
  std::vector<double> probabilities{0.025, 0.25, 0.5, 0.75, 0.975};
  std::vector<Span> baseline;  // each is AXIS=VALUE; the paired differences from there are added
};

Names statistic_names(const std::vector<double>& probabilities, const std::string& prefix) {
  Names names{prefix + "mean", prefix + "sd", prefix + "min"};
  for (const double probability : probabilities) {
    names.push_back(prefix + quantile_name(probability));
  }
  names.insert(names.end(), {prefix + "max", prefix + "count", prefix + "missing"});
  return names;
}

/// Of the values that are numbers. Returns how many those are.
std::uint64_t write_statistics(TableSink& out, const LazyColumn& values,
                               const std::vector<double>& probabilities,
                               const StatisticsBackend& backend) {
  const statistics::Moments moments = values.moments(backend);
  const auto count = static_cast<std::uint64_t>(moments.count);
  const auto put = [&](std::uint64_t needed, double value) {
    out.number(count >= needed ? value : std::nan(""));
  };
  put(1, moments.mean);
  put(2, moments.deviation / std::sqrt(moments.count - 1));
  put(1, moments.least);
  for (const double quantile : quantiles(backend, values, probabilities)) {
    out.number(quantile);
  }
  put(1, moments.most);
  out.count(count);
  out.count(values.count - count);
  return count;
}

Table summary_of_draws(const FitDraws& draws, const std::vector<double>& probabilities,
                       const Context& context) {
  Names headings = draws.time_headings();
  headings.emplace_back("output");
  std::ranges::copy(statistic_names(probabilities, ""), std::back_inserter(headings));
  return {headings, [&draws, probabilities, backend = statistics_for(context)](TableSink& out) {
            for (const FitResult::Variable& variable : draws.chosen) {
              for (std::size_t time = 0; time < draws.time_count(); ++time) {
                const auto read = [&](RowRange part, double* numbers) {
                  for (std::size_t i = 0; i < part.count; ++i) {
                    numbers[i] = draws.at(variable, part.first + i, time);
                  }
                };
                draws.write_time(out, time);
                out.text(variable.name);
                write_statistics(out, {draws.fit.draws, read}, probabilities, backend);
              }
            }
            out.finish();
          }};
}

struct SummaryRows {
  const ResultFile& results;
  const Context& context;
  StatisticsBackend backend;
  Quantities quantities;
  std::vector<double> probabilities;
  std::vector<AxisPosition> baseline;

  void operator()(TableSink& out) const {
    ColumnReader reader(results, backend);
    ColumnReader baseline_reader(results, backend);
    RepeatedWarnings warnings(context);
    quantities.for_each([&](Quantity quantity) {
      context.throw_if_stopped();
      const LazyColumn values = reader.of(quantity);
      quantities.begin_row(out, quantity);
      const std::uint64_t count = write_statistics(out, values, probabilities, backend);
      if (count < values.count) {
        warnings.add(
            "values are missing",
            fmt::format(
                "{} has no value in {} (failed, or NaN); the statistics are of the other {}",
                quantities.name(quantity), counted(values.count - count, "row"),
                count_text(count)));
      }
      if (!baseline.empty()) {
        Quantity base = quantity;
        for (const AxisPosition at : baseline) {
          base.point = quantities.points().moved(base.point, at);
        }
        const std::uint64_t pairs = write_statistics(
            out, difference_of(values, baseline_reader.of(base)), probabilities, backend);
        if (pairs < count) {
          warnings.add("pairs are missing",
                       fmt::format("{} has no value at the baseline in {} (failed, or NaN); the "
                                   "differences are of the other {}",
                                   quantities.name(quantity), counted(count - pairs, "row"),
                                   counted(pairs, "pair")));
        }
      }
    });
    out.finish();
    warnings.finish();
  }
};

Table summary_table(const ResultFile& results, const SummaryOptions& options,
                    const Context& context) {
  const StatisticsBackend backend = statistics_for(context);
  SummaryRows rows{results, context, backend, {results, options.selection}, options.probabilities};
  for (const Span& condition : options.baseline) {
    results.description().need_rows(
        option("baseline"),
        "name a baseline in the sweep, and add an output such as \"x - baseline(x)\"");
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
  if (results.description().design == "morris" || results.description().design == "oneway") {
    context.tell(design_warnings(recorded_sweep(results.description()).design));
  }
  return {rows.quantities.headings(headings), rows, types_of(results.description())};
}

void do_summary(const Arguments& arguments, Caller& caller) {
  SummaryOptions options{.selection = read_selection(arguments),
                         .baseline = arguments.spans("--baseline")};
  if (arguments.has("--quantiles")) {
    options.probabilities.clear();
    std::ranges::transform(arguments.list("--quantiles"), std::back_inserter(options.probabilities),
                           read_share);
  }
  caller.target = read_backend(arguments);
  if (is_fit_file(arguments.text("RESULT"))) {
    const FitDraws draws =
        read_fit_draws(arguments, options.selection.outputs, options.selection.over_time, caller);
    caller.show(summary_of_draws(draws, options.probabilities, caller));
    return;
  }
  const ResultFile result = open_result(arguments.text("RESULT"), caller);
  caller.show(summary_table(result, options, caller));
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

}  // namespace episweep

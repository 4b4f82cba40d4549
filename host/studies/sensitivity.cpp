// The indices of sensitivity that a result's design supports, for each quantity.
#include "host/analysis/sensitivity.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/analysis/repeated_warnings.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/studies/selection.hpp"
#include "host/studies/studies.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

struct IndexRows {
  const Description& description;
  const Context& context;
  std::shared_ptr<Sensitivity> sensitivity;
  Quantities quantities;

  void operator()(TableSink& out) const {
    RepeatedWarnings warnings(context);
    bool any_index = false;
    bool any_lacking = false;
    std::uint64_t count_to_rank = 0;
    quantities.for_each([&](Quantity quantity) {
      context.throw_if_stopped();
      const Finding finding = sensitivity->of(quantity);
      for (const Index& index : finding.indices) {
        quantities.begin_row(out, quantity);
        out.text(sensitivity->parameter_of(index));
        out.text(index.kind);
        for (const double value : {index.estimate.value, index.estimate.low, index.estimate.high}) {
          out.number(value);
        }
        if (index.kind == "prcc") {
          out.number(index.p_value);
        }
      }
      if (finding.chance) {
        quantities.begin_row(out, quantity);
        out.texts({"(chance)", "share"});
        out.number(*finding.chance);
        for (int left = sensitivity->leading_kind() == "prcc" ? 3 : 2; left > 0; --left) {
          out.number(std::nan(""));
        }
      }
      const std::string& output = description.columns[quantity.column].dataset();
      const bool constant = finding.obstacle == Finding::Obstacle::constant;
      if (!finding.remark.empty()) {
        warnings.add("'" + output + (constant ? "' is constant" : "' has such a fault"),
                     quantities.name(quantity) + " " + finding.remark);
      }
      if (!finding.overlap.empty()) {
        warnings.add("intervals overlap", quantities.name(quantity) + " " + finding.overlap);
      }
      count_to_rank = std::max(count_to_rank, finding.count_to_rank);
      any_index = any_index || !finding.indices.empty();
      any_lacking = any_lacking || (finding.indices.empty() && !constant);
    });
    out.finish();
    warnings.finish();
    if (count_to_rank > 0) {
      context.note(fmt::format("a count of about {} in [sample] would rank them, or show a tie",
                               count_to_rank));
    }
    if (any_lacking && !any_index) {
      throw InputError("no index could be computed, for the reasons above");
    }
  }
};

/// Writing the table fails at its end if no quantity that varies could be given an index.
Table sensitivity_table(const ResultFile& results, const Selection& selection,
                        const SensitivityOptions& options, const Context& context) {
  if ((1 - options.confidence) * static_cast<double>(options.resamples) < 0.999) {
    throw InputError(
        fmt::format("there are too few resamples for this confidence; lower {}, or raise {}",
                    option("confidence"), option("resamples")));
  }
  if (selection.over_time) {
    results.description().need_rows("sensitivity over time", "add outputs such as at(I, 30)");
  }
  const StatisticsBackend backend = statistics_for(context);
  const IndexRows rows{results.description(),
                       context,
                       std::make_shared<Sensitivity>(results, backend, options),
                       {results, selection}};
  context.note(rows.sensitivity->explanation());
  context.warn_of_each(Concern::study, rows.sensitivity->warnings());
  Names headings{"parameter", "index", "value", "low", "high"};
  headings.insert(headings.end(), rows.sensitivity->leading_kind() == "prcc" ? 1 : 0, "p_value");
  return {rows.quantities.headings(headings), rows, types_of(results.description())};
}

void do_sensitivity(const Arguments& arguments, Caller& caller) {
  SensitivityOptions options;
  if (arguments.has("--confidence")) {
    options.confidence = read_share(arguments.span("--confidence"));
  }
  if (arguments.has("--resamples")) {
    options.resamples = arguments.whole("--resamples", 20, 50'000);
  }
  options.drop_failed = arguments.has("--drop-failed");
  caller.target = read_backend(arguments);
  const ResultFile result = open_result(arguments.text("RESULT"), caller);
  caller.show(sensitivity_table(result, read_selection(arguments), options, caller));
}

}  // namespace

Command sensitivity_command() {
  return {"sensitivity", "Print Sobol indices, Morris effects or PRCC, as the design allows",
          "episweep sensitivity dengue-sobol.h5 --outputs deaths",
          analysis_options() + quantity_options() +
              Options{{"--confidence", "P", "Of the intervals (default 0.95)"},
                      {"--resamples", "N", "Of the bootstrap (default 1000)"},
                      {"--drop-failed", "",
                       "Leave out rows without a value, and the rest of their groups"}},
          do_sensitivity};
}

}  // namespace episweep

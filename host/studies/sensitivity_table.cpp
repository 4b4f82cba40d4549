#include "host/studies/sensitivity_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>

#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/studies/repeated_warnings.hpp"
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

}  // namespace

Table sensitivity_table(const Results& results, const Selection& selection,
                        const SensitivityOptions& options, const Context& context) {
  if ((1 - options.confidence) * static_cast<double>(options.resamples) < 0.999) {
    throw InputError(
        fmt::format("there are too few resamples for this confidence; lower {}, or raise {}",
                    option("confidence"), option("resamples")));
  }
  const StatisticsBackend backend = statistics_for(context);
  repeat_caveats(results.description(), context);
  const IndexRows rows{results.description(),
                       context,
                       std::make_shared<Sensitivity>(results, backend, options),
                       {results, selection}};
  context.note(rows.sensitivity->explanation());
  warn_of({results.audit(), ""}, context);
  if (const std::string doubt = rows.sensitivity->doubt(); !doubt.empty()) {
    context.warn(doubt);
  }
  Names headings{"parameter", "index", "value", "low", "high"};
  headings.insert(headings.end(), rows.sensitivity->leading_kind() == "prcc" ? 1 : 0, "p_value");
  return {rows.quantities.headings(headings), rows};
}

}  // namespace episweep

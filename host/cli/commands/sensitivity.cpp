#include "host/analysis/sensitivity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <string>

#include "host/analysis/engine.hpp"
#include "host/analysis/indices.hpp"
#include "host/analysis/values.hpp"
#include "host/cli/analysis_options.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/table.hpp"
#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/store/survey.hpp"

namespace episweep::cli {
namespace {

SensitivityOptions read_sensitivity_options(const Arguments& arguments) {
  SensitivityOptions options;
  if (arguments.has("--confidence")) {
    options.confidence = read_share(arguments.span("--confidence"));
  }
  if (arguments.has("--resamples")) {
    options.resamples = arguments.whole("--resamples", 20, 50'000);
  }
  if ((1 - options.confidence) * static_cast<double>(options.resamples) < 0.999) {
    throw InputError(
        "there are too few resamples for this confidence; lower --confidence, or raise "
        "--resamples");
  }
  options.drop_failed = arguments.has("--drop-failed");
  return options;
}

void do_sensitivity(const Arguments& arguments) {
  const SensitivityOptions options = read_sensitivity_options(arguments);
  const Engine engine = read_engine(arguments);
  const FinishedResult result(arguments.text("RESULT"));
  note_when_r0_is_taken(result.file.description());
  Sensitivity sensitivity(result.file, engine, options);
  const Quantities quantities(arguments, result.file);
  note(sensitivity.explanation());
  warn_of({result.file.audit(), ""});
  Warnings warnings;
  bool any_index = false;
  bool any_lacking = false;
  std::uint64_t count_to_rank = 0;
  Table table(quantities.headings({"parameter", "index", "value", "low", "high"}));
  quantities.for_each([&](Quantity quantity) {
    const Finding finding = sensitivity.of(quantity);
    for (const Index& index : finding.indices) {
      quantities.begin_row(table, quantity).text(sensitivity.parameter_of(index)).text(index.kind);
      table.number(index.estimate.value).number(index.estimate.low).number(index.estimate.high);
    }
    const std::string& output = result.file.description().columns[quantity.column].name;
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
  table.finish();
  warnings.finish();
  if (count_to_rank > 0) {
    note(fmt::format("a count of about {} in [sample] would rank them, or show a tie",
                     count_to_rank));
  }
  if (any_lacking && !any_index) {
    throw InputError("no index could be computed, for the reasons above");
  }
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

}  // namespace episweep::cli

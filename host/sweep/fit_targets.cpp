#include "host/sweep/fit_targets.hpp"

#include <cmath>
#include <utility>

#include "host/sweep/distribution.hpp"

namespace episweep {
namespace {

/// An output's exact name wins over anything else that the key could mean.
Syntax expression_of(const Value& item, const Value* outputs, const Model& model) {
  const Value* output = outputs != nullptr ? outputs->find(item.key) : nullptr;
  Elements elements = model.groups().elements(parse_expression(
      output != nullptr ? output->text_span() : span_of("[fit.targets]", item.key)));
  if (!elements.indices.empty()) {
    item.key_span.fail(
        "this has a value for each label of '" + elements.indices[0] +
            "', but a target is one number",
        "give a line for each label, or add them up with sum(" + elements.indices[0] + ", ...)");
  }
  return std::move(elements.all[0].expression);
}

}  // namespace

FitTarget read_target(const Value& item, const Value* outputs, const Model& model,
                      Names& warnings) {
  if (item.kind != Value::Kind::table || item.items.empty()) {
    item.span.fail("a target says how near the output must come",
                   "write { mean = 0.45, ci = [0.4, 0.5] }, or { range = [1.5, 3] }");
  }
  item.allow_only({"mean", "sd", "ci", "range"});
  FitTarget target{item.key, expression_of(item, outputs, model)};
  if (const Value* range = item.find("range")) {
    const std::vector<double> ends = range->numbers();
    if (item.items.size() > 1 || ends.size() != 2 || !(ends[0] < ends[1]) ||
        !std::isfinite(ends[1] - ends[0])) {
      item.span.fail("a range is two rising numbers, and stands alone",
                     "write { range = [1.5, 3] }");
    }
    target.low = ends[0];
    target.high = ends[1];
    return target;
  }
  const Varied normal = read_distribution(item.key, table_value({{"normal", item}}));
  warnings.push_back(normal.warning);
  target.mean = normal.rule.a;
  target.sd = normal.rule.b;
  target.low = normal.quantile(0.025);
  target.high = normal.quantile(0.975);
  return target;
}

}  // namespace episweep

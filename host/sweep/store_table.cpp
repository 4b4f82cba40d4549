#include "host/sweep/store_table.hpp"

#include <fmt/format.h>

#include "host/support/limits.hpp"

namespace episweep {

void read_store_table(const Value& table, Sweep& sweep) {
  table.allow_only({"rows", "targets"});
  if (sweep.fit) {
    table.key_span.fail("a fit has no [store]", "put it in the sweep that takes the fit's draws");
  }
  if (const Value* targets = table.find("targets")) {
    const bool is_one = targets->kind == Value::Kind::text;
    for (const Value& item : is_one ? std::span(targets, 1) : std::span(targets->list())) {
      if (sweep.store.targets.size() == limits::listed_targets) {
        break;
      }
      sweep.store.targets.push_back(item.text_span());
    }
    if ((!is_one && targets->list().size() > limits::listed_targets) ||
        listed_goals(sweep).size() > limits::listed_targets) {
      targets->span.fail(
          fmt::format("a sweep may list {} targets at most, counting one for each label",
                      limits::listed_targets),
          "keep fewer");
    }
  }
  const Value* rows = table.find("rows");
  sweep.store.rows = rows == nullptr || rows->boolean();
  if (sweep.store.rows) {
    return;
  }
  const Problem& problem = sweep.problem;
  if (sweep.design.sampling && sweep.design.sampling->scheme == kernel::Scheme::oneway) {
    rows->span.fail("a one-way design has few rows, and its studies need every one",
                    "remove this line");
  }
  if (problem.outputs.size() + problem.trajectories.size() * problem.times.size() >
      limits::summarised_values) {
    rows->span.fail(fmt::format("summaries are kept of {} at most, counting one for each time",
                                counted(limits::summarised_values, "value")),
                    "save fewer times or fewer names");
  }
}

}  // namespace episweep

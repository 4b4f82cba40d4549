#include "host/codegen/event_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <string>
#include <string_view>
#include <vector>

#include "host/model/reading/data_table.hpp"
#include "host/problem/switching.hpp"
#include "host/problem/triggers.hpp"

namespace episweep {
namespace {

void write_switches(const Model& model, const System& system, ExpressionWriter& expressions,
                    Members& members) {
  Names body;
  std::size_t moving = 0;
  std::size_t table_offset = 0;
  for (const Switch& one : system.switching.switches()) {
    if (one.kind == Switch::Kind::table) {
      const DataTable& table = model.tables()[one.table];
      body.push_back(
          fmt::format("visit.table({}, {}, &in[{}]);", table_offset, table.times.size(), one.slot));
      table_offset += 2 * table.times.size();
      continue;
    }
    const std::string_view kind = one.kind == Switch::Kind::sign ? "sign" : "floor";
    const Code code = expressions.at_start_in_block(one.slope ? NodeIds{*one.slope, one.offset}
                                                              : NodeIds{one.argument, one.size});
    const std::string call =
        one.slope ? fmt::format("timed_{}(", kind) : fmt::format("moving_{}({}, ", kind, moving++);
    std::ranges::copy(
        scoped(code, fmt::format("visit.{}{}, in[{}]);", call, joined(code.values), one.slot)),
        std::back_inserter(body));
  }
  members.size("moving_switches", moving);
  members.function(
      "EPISWEEP_KERNEL void set_switches(Real* in, Real t, const Real* y, Visit& visit)", body);
}

void write_edges(const System& system, ExpressionWriter& expressions, Members& members) {
  Names body;
  Names landings;
  NodeIds ranks;
  for (const Edge& edge : system.switching.edges()) {
    const Code code = expressions.at_start_in_block({edge.next});
    std::ranges::copy(scoped(code, fmt::format("in[{0}] = crossed[{1}] ? {2} : in[{0}];", edge.slot,
                                               ranks.size(), code.values[0])),
                      std::back_inserter(body));
    if (edge.landing) {
      const Code threshold = expressions.at_start_in_block({edge.landing->threshold});
      std::ranges::copy(scoped(threshold, fmt::format("visit({}, {}, {});", ranks.size(),
                                                      edge.landing->state, threshold.values[0])),
                        std::back_inserter(landings));
    }
    ranks.push_back(edge.rank);
  }
  members.function("EPISWEEP_KERNEL void cross(const Mask* crossed, Real* in)", body);
  members.equations("EPISWEEP_KERNEL void edge_ranks(const Real* in, Real* out)",
                    assigned(expressions.at_start(ranks), "out"));
  members.function(
      "EPISWEEP_KERNEL void for_each_landing(const Real* in, const Real* y, Visit visit)",
      landings);
}

}  // namespace

void write_events(const Model& model, const System& system, ExpressionWriter& expressions,
                  Members& members) {
  write_switches(model, system, expressions, members);
  write_edges(system, expressions, members);
  NodeIds levels;
  NodeIds values;
  Names assignments;
  std::vector<std::size_t> scheduled;
  std::vector<std::size_t> together;
  for (const Trigger& trigger : system.triggers) {
    for (std::size_t i = 0; i < trigger.states.size(); ++i) {
      assignments.push_back(
          fmt::format("visit({}, {}, {});", levels.size(), values.size(), trigger.states[i]));
      values.push_back(trigger.values[i]);
    }
    scheduled.insert(scheduled.end(), trigger.scheduled ? 1 : 0, levels.size());
    together.insert(together.end(), trigger.together ? 1 : 0, levels.size());
    levels.push_back(trigger.level);
  }
  members.size("slots", system.switching.slots());
  members.size("events", levels.size());
  members.size("assignments", values.size());
  members.test("is_scheduled", scheduled);
  members.test("is_together", together);
  members.equations("EPISWEEP_EQUATIONS void event_levels(const Real* in, Real* out)",
                    assigned(expressions.at_start(levels), "out"));
  members.equations(
      "EPISWEEP_EQUATIONS void event_values(const Real* in, Real t, const Real* y, Real* out)",
      assigned(expressions.at_start(values), "out"));
  members.function("EPISWEEP_KERNEL void for_each_assignment(Visit visit)", assignments);
}

}  // namespace episweep

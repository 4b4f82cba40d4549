#include "host/codegen/event_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/model/reading/data_table.hpp"

namespace episweep {
namespace {

class EventWriter {
 public:
  EventWriter(const LoweredProblem& lowered, ExpressionWriter& expressions, Members& members)
      : lowered_(lowered),
        system_(lowered.system),
        layout_(expressions.layout()),
        expressions_(expressions),
        members_(members),
        ordinals_(layout_.states.cells()) {
    ordinals_.erase(std::unique(ordinals_.begin(), ordinals_.end()), ordinals_.end());
    const Packing order(1, {ordinals_});
    ordinals_ =
        mapped(items_from(0, ordinals_.size()), [&](std::size_t i) { return order.cell(i); });
  }

  void write() {
    write_switches();
    write_edges();
    write_events();
    write_assignments();
    write_ladders();
  }

 private:
  std::string table_statement(std::size_t place) {
    const auto& all = system_.switching.switches();
    const auto& tables = lowered_.problem.model->tables();
    std::size_t offset = 0;
    for (const Switch& before : std::span(all).first(place)) {
      offset += before.kind == Switch::Kind::table ? 2 * tables[before.table].times.size() : 0;
    }
    return fmt::format("visit.table({}, {}, &in[{}]);", offset,
                       tables[all[place].table].times.size(), layout_.slots.pack(all[place].slot));
  }

  [[nodiscard]] Result path_result(const Switch& one) const {
    return {{{one.argument}}, [slot = layout_.slots.pack(one.slot)](Loop&, const Names& values) {
              return fmt::format("visit.path({}, &in[{}]);", values[0], slot);
            }};
  }

  Result ladder_result(const Switch& one) {
    const Ladder& ladder = system_.ladders[one.table];
    std::vector<double> numbers = ladder.heights;
    numbers.insert(numbers.end(), ladder.counts.begin(), ladder.counts.end());
    const std::string call = fmt::format(
        "visit.{}_ladder(tables.numbers + {}, {}, {}", one.slope ? "timed" : "moving",
        expressions_.tables().add_numbers(numbers), ladder.heights.size(), ladder.strict);
    return {{{one.slope ? one.offset : one.argument}},
            [call, slot = layout_.slots.pack(one.slot)](Loop&, const Names& values) {
              return fmt::format("{}, {}, &in[{}]);", call, values[0], slot);
            }};
  }

  Result switch_result(const Items& array, std::size_t& moving) {
    const auto& all = system_.switching.switches();
    const Switch& first = all[array[0]];
    const bool timed = first.slope.has_value();
    const std::size_t seen =
        std::exchange(moving, moving + (timed ? 0 : layout_.slots.packs_for(array.size())));
    const std::string_view kind = first.kind == Switch::Kind::sign ? "sign" : "floor";
    return {
        {mapped(
             array,
             [&](std::size_t i) -> std::size_t { return all[i].slope.value_or(all[i].argument); }),
         mapped(array,
                [&](std::size_t i) -> std::size_t { return timed ? all[i].offset : all[i].size; })},
        [=, slot = layout_.slots.pack(first.slot)](Loop& loop, const Names& values) {
          const std::string call = timed ? fmt::format("timed_{}(", kind)
                                         : fmt::format("moving_{}({}, ", kind, loop.pack(seen));
          return fmt::format("visit.{}{}, in[{}]);", call, joined(values), loop.pack(slot));
        }};
  }

  void write_switches() {
    Names body;
    std::size_t moving = 0;
    for (const Items& array : layout_.switches) {
      const Switch& first = system_.switching.switches()[array[0]];
      if (first.kind == Switch::Kind::table) {
        body.push_back(table_statement(array[0]));
      } else if (first.kind == Switch::Kind::path) {
        append_block(body, expressions_.at_start({path_result(first)}));
      } else {
        append_block(body, expressions_.at_start({first.kind == Switch::Kind::ladder
                                                      ? ladder_result(first)
                                                      : switch_result(array, moving)}));
      }
    }
    members_.size("moving_switches", moving);
    members_.size("slots", layout_.slots.packs());
    members_.size("held_count", system_.switching.slots() - system_.inputs);
    members_.function(
        "EPISWEEP_KERNEL void set_switches(Real* in, Real t, const Real* y, Visit& visit)", body);
  }

  void write_edges() {
    const std::vector<Edge>& edges = system_.switching.edges();
    NodeIds values;
    NodeIds ranks;
    NodeIds thresholds;
    std::vector<Items> landings(2);
    for (std::size_t i = 0; i < edges.size(); ++i) {
      values.push_back(edges[i].next);
      ranks.push_back(edges[i].rank);
      thresholds.push_back(edges[i].landing ? edges[i].landing->threshold : lowered_.zero);
      if (edges[i].landing) {
        landings[0].push_back(layout_.edges.cell(i));
        landings[1].push_back(ordinals_[edges[i].landing->state]);
      }
    }
    const Items packs = items_from(0, layout_.edges.packs());
    const auto slot_of = [&](std::size_t pack) {
      return layout_.slots.pack(edges[layout_.edges.cells()[pack * layout_.team]].slot);
    };
    members_.visitor("edge", {packs, mapped(packs, slot_of)});
    members_.visitor("landing", landings);
    members_.function("EPISWEEP_KERNEL void edge_values(const Real* in, Real* out)",
                      expressions_.at_start(assigned(layout_.edges, values, "out")));
    members_.function("EPISWEEP_KERNEL void edge_ranks(const Real* in, Real* out)",
                      expressions_.at_start(assigned(layout_.edges, ranks, "out")));
    members_.function("EPISWEEP_KERNEL void landings(const Real* in, const Real* y, Real* out)",
                      expressions_.at_start(assigned(layout_.edges, thresholds, "out")));
  }

  void write_events() {
    const std::vector<Trigger>& all = system_.triggers;
    NodeIds levels;
    std::ranges::transform(all, std::back_inserter(levels), &Trigger::level);
    std::ranges::transform(system_.ladders, std::back_inserter(levels), &Ladder::level);
    const auto trigger_of = [&](std::size_t i) -> const Trigger& {
      return all[i < all.size() ? i : system_.ladders[i - all.size()].events[0]];
    };
    members_.size("events", layout_.events.packs());
    members_.size("event_count", all.size());
    members_.numbering("event_in", layout_.events.cells());
    members_.test("is_scheduled", layout_.events.packs_with_some(
                                      [&](std::size_t i) { return trigger_of(i).scheduled; }));
    members_.test("is_together", layout_.events.packs_with_some(
                                     [&](std::size_t i) { return trigger_of(i).together; }));
    members_.function("EPISWEEP_EQUATIONS void event_levels(const Real* in, Real* out)",
                      expressions_.at_start(assigned(layout_.events, levels, "out")));
  }

  void write_assignments() {
    NodeIds values;
    std::vector<Items> visits(3);
    for (std::size_t i = 0; i < system_.triggers.size(); ++i) {
      const Trigger& trigger = system_.triggers[i];
      for (std::size_t j = 0; layout_.events.has(i) && j < trigger.states.size(); ++j) {
        values.push_back(trigger.values[j]);
        visits[0].push_back(layout_.events.cell(i));
        visits[2].push_back(ordinals_[trigger.states[j]]);
      }
    }
    const Items all = items_from(0, values.size());
    const Packing packing(layout_.team, layout_.arranged(
                                            all, [](std::size_t) { return Key{}; },
                                            [&](std::size_t i) { return values[i]; }));
    visits[1] = mapped(all, [&](std::size_t i) { return packing.cell(i); });
    members_.size("assignments", packing.packs());
    members_.visitor("assignment", visits);
    members_.function(
        "EPISWEEP_EQUATIONS void event_values(const Real* in, Real t, const Real* y, Real* out)",
        expressions_.at_start(assigned(packing, values, "out")));
  }

  /// Events with like assignments share their code.
  void write_ladders() {
    Items starts;
    Items events;
    for (const Ladder& ladder : system_.ladders) {
      starts.push_back(events.size());
      events.insert(events.end(), ladder.events.begin(), ladder.events.end());
    }
    const auto all = expressions_.in_turns(
        mapped(events, [&](std::size_t i) { return system_.triggers[i].values; }), Varies::by_row,
        false);
    KernelTables& tables = expressions_.tables();
    Items kinds(system_.triggers.size());
    Items turns(system_.triggers.size());
    Names cases;
    for (std::size_t kind = 0; kind < all.size(); ++kind) {
      const Items own = mapped(all[kind].items, [&](std::size_t i) { return events[i]; });
      for (std::size_t turn = 0; turn < own.size(); ++turn) {
        kinds[own[turn]] = kind;
        turns[own[turn]] = turn;
      }
      Names lines = all[kind].statements;
      lines.push_back("const Real values[] = {" + joined(all[kind].values) + "};");
      for (std::size_t j = 0; j < all[kind].values.size(); ++j) {
        const auto state_of = [&](std::size_t event) {
          return ordinals_[system_.triggers[event].states[j]];
        };
        lines.push_back(
            fmt::format("visit({}, values[{}]);", tables.varying(mapped(own, state_of)), j));
      }
      append_block(cases, lines, fmt::format("if (kind == {})", kind));
    }
    if (!all.empty()) {
      cases.insert(cases.begin(),
                   fmt::format("const int kind = {}, i = {};", tables.varying(kinds, "event"),
                               tables.varying(turns, "event")));
    }
    members_.size("ladders", system_.ladders.size());
    members_.numbering("ladder_start", starts);
    members_.numbering("ladder_event", events);
    members_.function(
        "EPISWEEP_KERNEL void climb(int event, const Real* in, Real t, const Real* y, Visit visit)",
        cases);
  }

  const LoweredProblem& lowered_;
  const System& system_;
  const Layout& layout_;
  ExpressionWriter& expressions_;
  Members& members_;
  Items ordinals_;  // of each state in kernel::StateOrder
};

}  // namespace

void write_events(const LoweredProblem& lowered, ExpressionWriter& expressions, Members& members) {
  EventWriter(lowered, expressions, members).write();
}

}  // namespace episweep

#include "host/codegen/jump_writer.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace episweep {
namespace {

/// The arguments of a visitor's calls.
struct Visits {
  explicit Visits(std::size_t arguments) : lists(arguments) {}

  void add(const Items& call) {
    for (std::size_t i = 0; i < lists.size(); ++i) {
      lists[i].push_back(call[i]);
    }
  }

  std::vector<Items> lists;
};

/// Returns where each value is put.
Packing write_array(const std::string& name, const NodeIds& nodes, ExpressionWriter& expressions,
                    Members& members) {
  const Packing packing(1, expressions.layout().arranged(
                               items_from(0, nodes.size()), [](std::size_t) { return Key{}; },
                               [&](std::size_t i) { return nodes[i]; }));
  members.function(
      "EPISWEEP_EQUATIONS void " + name + "(const Real* c, Real t, const Real* y, Real* out)",
      expressions.moving(assigned(packing, nodes, "out")));
  return packing;
}

void write_tallies(const System& system, ExpressionWriter& expressions, Members& members) {
  NodeIds weights;
  Visits tallies(3);
  for (std::size_t flow = 0; flow < system.jumps.size(); ++flow) {
    for (const auto& [state, weight] : system.jumps[flow].tallies) {
      tallies.add({flow, expressions.layout().states.cell(state), weights.size()});
      weights.push_back(weight);
    }
  }
  const Packing packing = write_array("tally_weights", weights, expressions, members);
  tallies.lists[2] = mapped(tallies.lists[2], [&](std::size_t i) { return packing.cell(i); });
  members.visitor("tally", tallies.lists);
  members.size("tallies", weights.size());
  members.flag("has_plain_tallies",
               std::ranges::all_of(weights, [&](NodeId id) { return system.graph.is(id, 1); }));
}

/// Events that round alike are of one kind.
void write_rounding(const System& system, const Packing& states, Members& members) {
  std::map<MovedTogether, std::size_t> known;
  Items kinds;
  Visits rounded(3);
  for (const MovedTogether& lists : system.rounded) {
    const auto [found, is_new] = known.try_emplace(lists, known.size());
    kinds.push_back(found->second);
    for (const auto& list : is_new ? lists : MovedTogether{}) {
      for (const std::size_t state : list) {
        rounded.add({found->second, states.cell(state), state == list[0] ? 1U : 0U});
      }
    }
  }
  members.numbering("rounding_of", kinds);
  members.visitor("rounded", rounded.lists);
}

void write_changes(const LoweredProblem& lowered, const Packing& states, Members& members) {
  Visits gains(3);
  Visits losses(3);
  Visits exits(2);
  Visits other_losses(4);
  Items others;
  for (std::size_t flow = 0; flow < lowered.system.jumps.size(); ++flow) {
    std::vector<Items> taken;
    for (const auto& [state, count] : lowered.system.jumps[flow].changes) {
      const Items call{flow, states.cell(state), static_cast<std::size_t>(std::abs(count))};
      (count > 0 ? gains : losses).add(call);
      taken.insert(taken.end(), count < 0 ? 1 : 0, call);
    }
    if (taken.size() == 1 && taken[0][2] == 1) {
      exits.add(taken[0]);
      continue;
    }
    others.push_back(flow);
    for (std::size_t is_cut = 0; is_cut < 2; ++is_cut) {
      std::ranges::for_each(
          taken, [&](const Items& call) { other_losses.add({flow, call[1], call[2], is_cut}); });
    }
  }
  const Model& model = *lowered.problem.model;
  Items counts = items_from(0, model.states().size());
  std::erase_if(counts, [&](std::size_t i) { return !model.at(model.states()[i]).has_flows; });
  const std::set sources(exits.lists[1].begin(), exits.lists[1].end());
  members.visitor("count", {mapped(counts, [&](std::size_t i) { return states.cell(i); })});
  members.visitor("gain", gains.lists);
  members.visitor("loss", losses.lists);
  members.visitor("exit", exits.lists);
  members.visitor("source", {Items(sources.begin(), sources.end())});
  members.visitor("other_flow", {others});
  members.visitor("other_loss", other_losses.lists);
}

}  // namespace

void write_jumps(const LoweredProblem& lowered, ExpressionWriter& expressions, Members& members) {
  const System& system = lowered.system;
  const Graph& graph = system.graph;
  if (system.jumps.empty()) {
    return;
  }
  const Packing flows = write_array("flow_rates", system.jump_rates(), expressions, members);
  members.numbering("flow_cell", mapped(items_from(0, system.jumps.size()),
                                        [&](std::size_t i) { return flows.cell(i); }));
  members.size("flows", system.jumps.size());
  members.function(
      "EPISWEEP_EQUATIONS void most_rate(const Real* c, Real t, Real until, const Real* y, Real* "
      "out)",
      expressions.moving(assigned(expressions.layout().in_order(1), {lowered.most_rate}, "out")));
  members.function("EPISWEEP_KERNEL Real stream(const Real* c)",
                   {"return " + expressions.constants().text(system.stream) + ";"});
  members.flag("has_timed_rates", graph.uses(system.jump_rates(), Op::time));
  members.flag("accrues",
               !std::ranges::all_of(system.rates, [&](NodeId id) { return graph.is(id, 0); }));
  members.flag("drifts",
               graph.uses(system.rates, Op::time) || graph.uses(system.watched_nodes(), Op::time));
  members.flag("switches_on_counts", system.switches_on_counts());
  write_tallies(system, expressions, members);
  write_rounding(system, expressions.layout().states, members);
  write_changes(lowered, expressions.layout().states, members);
}

}  // namespace episweep

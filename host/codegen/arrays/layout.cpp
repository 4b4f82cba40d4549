#include "host/codegen/arrays/layout.hpp"

#include <algorithm>
#include <bit>
#include <iterator>
#include <map>

#include "kernels/outputs/noise_kind.hpp"

namespace episweep {
namespace {

void add_all(Packing& packing, const std::vector<Items>& arrays) {
  for (const Items& items : arrays) {
    packing.add(items);
  }
}

Key no_key(std::size_t /*item*/) { return {}; }

/// How many switches each has within its argument, one inside another.
Items depths_of_switches(const System& system) {
  std::map<std::size_t, std::size_t> by_slot;
  Items depths;
  for (const Switch& one : system.switching.switches()) {
    std::size_t depth = 0;
    for (const NodeId id : system.graph.needed_by(NodeIds{one.argument})) {
      const Node node = system.graph[id];
      if (one.kind != Switch::Kind::table && node.op == Op::input && by_slot.contains(node.index)) {
        depth = std::max(depth, by_slot[node.index] + 1);
      }
    }
    for (std::size_t slot = one.slot; slot < one.slot + one.slots(); ++slot) {
      by_slot[slot] = depth;
    }
    depths.push_back(depth);
  }
  return depths;
}

}  // namespace

Layout::Layout(const LoweredProblem& lowered, const KernelPlan& plan)
    : team(plan.team),
      looped(lowered.looped),
      likeness(lowered.system.graph, lowered.arrays),
      states(team),
      slots(team, each_alone(items_from(0, lowered.system.inputs))),
      edges(team),
      watches(team),
      probes(team),
      outputs(team),
      streams(team),
      columns(team),
      saved(team),
      events(team) {
  const System& system = lowered.system;
  place_states(lowered, plan.exports_transform);
  place_switches(system);
  place_watches(lowered);
  // The lanes of a row can look at only one time together.
  add_all(probes, arranged(
                      items_from(0, system.probes.size()),
                      [&](std::size_t i) { return Key{team > 1 ? system.probes[i].clock : 0}; },
                      [&](std::size_t i) { return system.probes[i].value; }));
  add_all(outputs, arranged(items_from(0, system.outputs.size()), no_key,
                            [&](std::size_t i) { return system.outputs[i]; }));
  place_saved(lowered);
  place_events(system);
  const auto limit_of = [&](std::size_t i) {
    return Key{std::bit_cast<std::uint64_t>(lowered.shapes[i].share),
               std::bit_cast<std::uint64_t>(lowered.shapes[i].centre)};
  };
  shapes = arranged(items_from(0, lowered.shapes.size()), limit_of,
                    [&](std::size_t i) { return lowered.shapes[i].argument; });
}

std::vector<Items> Layout::arranged(const Items& items, const KeyOf& key_of,
                                    const std::function<NodeId(std::size_t)>& node_of) const {
  if (!looped) {
    return each_alone(items);
  }
  const auto finer = [&](std::size_t item) {
    Key key = key_of(item);
    key.push_back(likeness.form(node_of(item)));
    return key;
  };
  return arrays_among(split_by(items, finer), key_of);
}

Packing Layout::in_order(std::size_t count) const {
  const Items all = items_from(0, count);
  return Packing(team, looped && count > 0 ? std::vector<Items>{all} : each_alone(all));
}

void Layout::place_states(const LoweredProblem& lowered, bool as_numbered) {
  const System& system = lowered.system;
  const std::vector<LinearForm>& forms = lowered.recurrences.rates;
  const std::size_t first_incidence = system.rates.size() - system.incidences.size();
  const auto key_of = [&](std::size_t i) {
    return Key{system.nonnegative[i],
               i >= first_incidence && system.incidences[i - first_incidence],
               forms.empty() ? 0 : size_class(system.graph, forms[i])};
  };
  const auto add = [&](const Items& items) {
    const auto exact_key = [&](std::size_t i) {
      Key key = key_of(i);
      key.push_back(forms.empty() || team > 1 ? 0
                                              : std::min<std::size_t>(forms[i].terms.size(), 8));
      return key;
    };
    add_all(states, arranged(items, exact_key, [&](std::size_t i) { return system.rates[i]; }));
  };
  if (as_numbered && system.own_states > 0) {
    add_all(states,
            looped ? std::vector<Items>{items_from(0, system.own_states)} : std::vector<Items>{});
  }
  for (const Items& array : looped && !as_numbered ? lowered.arrays : std::vector<Items>{}) {
    add_all(states, array.size() > 2 ? split_by(array, key_of) : std::vector<Items>{});
  }
  Items others = items_from(0, system.own_states);
  std::erase_if(others, [&](std::size_t i) { return states.has(i); });
  add(others);
  own_packs = states.packs();
  add(items_from(system.own_states, first_incidence - system.own_states));
  const std::size_t before = states.packs();
  add(items_from(first_incidence, system.incidences.size()));
  incidence_packs = states.packs() - before;
}

void Layout::place_switches(const System& system) {
  const std::vector<Switch>& all = system.switching.switches();
  const Items depths = depths_of_switches(system);
  const auto key_of = [&](std::size_t i) {
    return Key{depths[i], static_cast<std::uint64_t>(all[i].kind), all[i].slope.has_value(),
               all[i].slots() > 1 ? i : 0};
  };
  switches =
      arranged(items_from(0, all.size()), key_of, [&](std::size_t i) { return all[i].argument; });
  if (looped) {
    sort_by(switches, [&](const Items& array) { return depths[array[0]]; });
  }
  std::map<std::size_t, Items> edges_of;  // by slot
  for (std::size_t i = 0; i < system.switching.edges().size(); ++i) {
    edges_of[system.switching.edges()[i].slot].push_back(i);
  }
  for (const Items& array : switches) {
    const Switch& first = all[array[0]];
    for (std::size_t j = 0; j < first.slots(); ++j) {
      slots.add(mapped(array, [&](std::size_t i) { return all[i].slot + j; }));
    }
    for (std::size_t j = 0; j < edges_of[first.slot].size(); ++j) {
      edges.add(mapped(array, [&](std::size_t i) { return edges_of[all[i].slot][j]; }));
    }
  }
}

void Layout::place_watches(const LoweredProblem& lowered) {
  const System& system = lowered.system;
  const std::vector<LinearForm>& forms = lowered.recurrences.watched;
  const std::size_t first_edge = system.watches.size() - system.switching.edges().size();
  const auto key_of = [&](std::size_t i) {
    return Key{static_cast<std::uint64_t>(system.watches[i].kind),
               std::ranges::count(system.timed_peaks, i) > 0,
               forms.empty() ? 0 : size_class(system.graph, forms[i])};
  };
  add_all(watches, arranged(items_from(0, first_edge), key_of,
                            [&](std::size_t i) { return system.watches[i].node; }));
  for (const Packing::Array& array : edges.arrays()) {
    watches.add(mapped(array.items, [&](std::size_t i) { return first_edge + i; }));
  }
}

void Layout::place_saved(const LoweredProblem& lowered) {
  const NodeIds& values = lowered.system.saved;
  const auto& observations = lowered.problem.observations;
  if (!observations) {
    add_all(saved, arranged(items_from(0, values.size()), no_key,
                            [&](std::size_t i) { return values[i]; }));
    return;
  }
  constexpr std::size_t terms = kernel::pointwise_terms;
  const std::size_t count = observations->streams.size();
  const auto arrays = arranged(
      items_from(0, count),
      [&](std::size_t i) { return Key{static_cast<std::uint64_t>(observations->streams[i].kind)}; },
      [&](std::size_t i) { return values[i * terms]; });
  add_all(streams, arrays);
  add_all(columns, arrays);
  add_all(columns, arranged(items_from(count, observations->columns.size() - count), no_key,
                            [](std::size_t) { return NodeId{0}; }));
  for (std::size_t term = 0; term < terms; ++term) {
    for (const Items& array : arrays) {
      saved.add(mapped(array, [&](std::size_t i) { return i * terms + term; }));
    }
  }
}

void Layout::place_events(const System& system) {
  const std::vector<Trigger>& all = system.triggers;
  Items plain = items_from(0, all.size());
  for (const Ladder& ladder : system.ladders) {
    std::erase_if(plain, [&](std::size_t i) { return std::ranges::count(ladder.events, i) > 0; });
  }
  add_all(events, arranged(
                      plain, [&](std::size_t i) { return Key{all[i].scheduled, all[i].together}; },
                      [&](std::size_t i) { return all[i].level; }));
  add_all(events, each_alone(items_from(all.size(), system.ladders.size())));
}

}  // namespace episweep

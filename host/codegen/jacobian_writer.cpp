#include "host/codegen/jacobian_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "host/codegen/arrays/scalar_steps.hpp"

namespace episweep {
namespace {

/// '1' for each entry that is other than zero before or during elimination, as [pack][column].
Names filled_pattern(const Graph& graph, const NodeIds& slopes, const Packing& states) {
  Items order = states.cells();
  order.erase(std::unique(order.begin(), order.end()), order.end());
  const std::size_t size = order.size();
  Names rows(size, std::string(size, '0'));
  for (std::size_t i = 0; i < size * size; ++i) {
    const NodeId slope = slopes[order[i / size] * size + order[i % size]];
    rows[i / size][i % size] = i % (size + 1) == 0 || !graph.is(slope, 0) ? '1' : '0';
  }
  const auto include = [](const std::string& from, std::size_t first, std::string& into) {
    for (std::size_t j = first; j < from.size(); ++j) {
      into[j] = std::max(into[j], from[j]);
    }
  };
  Names packs(states.packs(), std::string(size, '0'));
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t i = k + 1; i < size; ++i) {
      include(rows[k], rows[i][k] == '1' ? k + 1 : size, rows[i]);
    }
    include(rows[k], 0, packs[states.pack(order[k])]);
  }
  return packs;
}

/// As kernel::StateOrder reads it: where each list begins, and then the lists.
Items coupled_packs(const Names& pattern, const Packing& states) {
  Items order = states.cells();
  order.erase(std::unique(order.begin(), order.end()), order.end());
  Items lists(2 * order.size() + 1, 2 * order.size() + 1);
  for (std::size_t column = 0; column < order.size(); ++column) {
    for (std::size_t pack = 0; pack < pattern.size(); ++pack) {
      if (pack == states.pack(order[column])) {
        lists[2 * column + 1] = lists.size();
      } else if (pattern[pack][column] == '1') {
        lists.push_back(pack);
      }
    }
    lists[2 * column + 2] = lists.size();
  }
  return lists;
}

Results operator+(Results first, const Results& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

void need_room(std::size_t packs, KernelTables& tables) {
  tables.matrix_packs = std::max(tables.matrix_packs, packs);
}

}  // namespace

void write_jacobian(const LoweredProblem& lowered, ExpressionWriter& expressions,
                    Members& members) {
  if (!lowered.problem.solver.uses_jacobian()) {
    return;
  }
  const Packing& states = expressions.layout().states;
  const std::size_t size = lowered.system.rates.size();
  const NodeIds by_time(lowered.slopes.end() - static_cast<std::ptrdiff_t>(size),
                        lowered.slopes.end());
  const auto minus = [](const std::string& value) { return "or_zero(" + negated(value) + ")"; };
  members.function(
      "EPISWEEP_EQUATIONS void slopes(const Real* c, Real t, const Real* y,\n      Matrix "
      "minus_jacobian, Real* by_time)",
      expressions.moving(
          expressions.entries(lowered.slopes, states, states, "minus_jacobian", minus) +
          assigned(states, by_time, "by_time")));
  Names lines{"return \"\""};
  const Names pattern = filled_pattern(lowered.system.graph, lowered.slopes, states);
  members.numbering("coupled", lowered.looped ? coupled_packs(pattern, states) : Items{});
  for (const std::string& pack : pattern) {
    lines.push_back("    \"" + pack + "\"");
  }
  lines.back() += "[pack * state_count + column] == '1';";
  members.function("EPISWEEP_KERNEL bool couples(int pack, int column)", lines);
  need_room(size * states.packs(), expressions.tables());
}

void write_next_generation(const System& system, ExpressionWriter& expressions, Members& members) {
  const auto& r0 = system.next_generation;
  if (!r0) {
    return;
  }
  const std::size_t count = r0->unknown.size();
  const Packing unknowns = expressions.layout().in_order(count);
  const Packing infected = expressions.layout().in_order(r0->infected);
  const Packing entries = expressions.layout().in_order(r0->entries);
  members.size("unknowns", count);
  members.size("infected", r0->infected);
  members.size("entries", r0->entries);
  members.function(
      "EPISWEEP_EQUATIONS void disease_free_flow(const Real* c, const Real* y, Real* out,\n      "
      "Matrix minus_jacobian)",
      expressions.moving(assigned(unknowns, r0->flow, "out") +
                             expressions.entries(std::span(r0->flow).subspan(count), unknowns,
                                                 unknowns, "minus_jacobian", negated),
                         {&unknowns}));
  members.function(
      "EPISWEEP_EQUATIONS void next_generation(const Real* c, const Real* y, Matrix new_cases,\n   "
      "   Matrix changes)",
      expressions.moving(
          expressions.entries(r0->matrices, entries, infected, "new_cases") +
              expressions.entries(std::span(r0->matrices).subspan(r0->entries * r0->infected),
                                  infected, infected, "changes"),
          {&unknowns}));
  // The call gets a copy, so that a GPU can keep the row's own constants in registers.
  Names body{"Real copy[constants];", "for (int i = 0; i + 1 < constants; ++i) { copy[i] = c[i]; }",
             "Real y[room_for<packs_for<unknowns>>] = {};"};
  std::ranges::copy(expressions.moving(assigned(unknowns, r0->starts, "y")),
                    std::back_inserter(body));
  body.emplace_back("return reproduction_number<Model>(copy, y);");
  members.function("EPISWEEP_KERNEL Real r0(const Real* c)", body);
  need_room(count * unknowns.packs(), expressions.tables());
  need_room((entries.packs() + infected.packs()) * r0->infected, expressions.tables());
}

void write_resting(const LoweredProblem& lowered, ExpressionWriter& expressions, Members& members) {
  const std::size_t count = lowered.system.resting.states.size();
  members.size("resting", count);
  if (count == 0) {
    return;
  }
  const Packing resting = expressions.layout().in_order(count);
  members.function(
      "EPISWEEP_EQUATIONS void resting_starts(const Real* c, Real t, const Real* y, Real* out)",
      expressions.moving(assigned(resting, lowered.resting_starts, "out")));
  members.function(
      "EPISWEEP_EQUATIONS void resting_rates(const Real* c, Real t, const Real* y, Real* out)",
      expressions.moving(assigned(resting, lowered.system.resting.rates, "out"), {&resting}));
  members.function(
      "EPISWEEP_EQUATIONS void resting_slopes(const Real* c, const Real* y, Real* sizes,\n      "
      "Matrix jacobian)",
      expressions.moving(assigned(resting, lowered.resting_slopes, "sizes") +
                             expressions.entries(std::span(lowered.resting_slopes).subspan(count),
                                                 resting, resting, "jacobian"),
                         {&resting}));
  need_room(2 * count * resting.packs(), expressions.tables());
}

}  // namespace episweep

#include "host/codegen/series_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/codegen/flow_size_writer.hpp"
#include "host/codegen/transform_writer.hpp"

namespace episweep {
namespace {

/// Of a small model's series, those whose float32 terms are worth keeping in memory.
Items recalled_series(const LoweredProblem& lowered, int wide_order) {
  const Recurrences& recurrences = lowered.recurrences;
  std::set<SeriesId> stored = recurrences.paired_series();
  for (const LinearForm& form : recurrences.watched) {
    for (const auto& term : form.terms) {
      stored.insert(term.series);
    }
  }
  // A step closes in on a pulse by terms 0 to 2.
  for (const Shape& shape : wide_order < 3 ? lowered.shapes : std::vector<Shape>{}) {
    stored.insert(recurrences.stored.at(shape.argument));
  }
  return {stored.begin(), stored.end()};
}

void write_mixed_step(const LoweredProblem& lowered, const SeriesArrays& arrays, int wide_order,
                      ExpressionWriter& expressions, Members& members) {
  const System& system = lowered.system;
  members.test("may_be_zero", expressions.layout().states.packs_with_some([&](std::size_t i) {
    return system.has_stops() ||
           system.graph.constant_value(system.initial_values[i]).value_or(0) == 0;
  }));
  members.test("is_stored", lowered.looped ? Items{} : recalled_series(lowered, wide_order));
  members.visitor("stored", {lowered.looped ? arrays.stored() : Items{}});
  members.function(
      "EPISWEEP_TRANSFORM void flow_sizes(const Narrow* c, Visit x, Narrow least,\n"
      "      Narrow* size, Narrow* flow)",
      flow_sizes(lowered, arrays, wide_order, expressions));
}

}  // namespace

std::string shape_visit(const LoweredProblem& lowered, const Items& shapes,
                        const std::string& place, Loop& loop, Constants& constants) {
  const Items reaches =
      mapped(shapes, [&](std::size_t i) -> std::size_t { return lowered.shapes[i].reach; });
  const Shape& first = lowered.shapes[shapes[0]];
  return fmt::format("visit({}, ArgumentLimit<Lanes>{{{}, {:#}, {:#}}});", place,
                     constants.text(loop, reaches, any_lanes, true), first.share, first.centre);
}

void write_series(const LoweredProblem& lowered, const KernelPlan& plan,
                  ExpressionWriter& expressions, Members& members) {
  const Solver& solver = lowered.problem.solver;
  const SeriesArrays arrays(lowered, expressions.layout(), expressions.tables());
  TransformWriter writer(lowered, arrays, expressions);
  members.function(
      "EPISWEEP_TRANSFORM void transform(int k, const Lanes* c, Lanes t, Lanes unit,\n"
      "      Lanes factor, Table& x, Lanes* inverse, Visit stage)",
      writer.transform());
  members.size("stages", writer.stages());
  members.test("is_product", writer.products());
  members.function(
      "EPISWEEP_TRANSFORM void watched_terms(int k, const Lanes* c, Visit x, Lanes* out)",
      writer.watched_terms());
  members.size("order", static_cast<std::size_t>(plan.order));
  members.size("series", expressions.tables().series_packs = arrays.packing().packs());
  members.size("inverses", writer.inverses());
  members.flag("has_roots",
               std::ranges::any_of(lowered.recurrences.series, [](const Series& series) {
                 return series.at_zero() == Function::AtZero::root;
               }));
  members.flag("scaled", lowered.scaled);
  members.flag("hands_over", solver.method->hands_over());
  if (!solver.adaptive()) {
    return;
  }
  members.size("wide_order", static_cast<std::size_t>(plan.wide_order));
  if (plan.wide_order > 0) {
    write_mixed_step(lowered, arrays, plan.wide_order, expressions, members);
  }
  members.size("followed", arrays.followed().size());
  members.visitor("followed_series", {arrays.followed()});
  Names visits;
  for (const auto& [series, shapes] : arrays.shapes()) {
    Loop loop(shapes.size(), visits.size(), expressions.tables());
    loop.add(shape_visit(lowered, shapes, loop.pack(arrays.packing(), series), loop,
                         expressions.constants()));
    loop.append_to(visits);
  }
  members.function("EPISWEEP_KERNEL void for_each_shaping_series(const Lanes* c, Visit visit)",
                   visits);
}

}  // namespace episweep

#include "host/codegen/transform_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "host/codegen/members.hpp"

namespace episweep {

bool are_all(const Graph& graph, const Items& nodes, double value) {
  return std::ranges::all_of(
      nodes, [&](std::size_t id) { return graph.is(static_cast<NodeId>(id), value); });
}

std::string TransformWriter::fixed(Loop& loop, const Items& nodes) {
  return expressions_.constants().text(loop, nodes, any_lanes, true);
}

std::string TransformWriter::sum(Loop& loop, const FormArray& form, const Space& space,
                                 std::string start) {
  std::string opening;
  std::string text = std::move(start);
  for (const FormArray::Slot& slot : form.slots) {
    const SeriesArray* source = arrays_.array_with(slot.series[0]);
    const std::string term = source != nullptr && source->is_passing
                                 ? fmt::format("s{}", slot.series[0])
                                 : loop.read(space, slot.series);
    if (const bool plus = are_all(graph_, slot.coefficients, 1);
        plus || are_all(graph_, slot.coefficients, -1)) {
      text += text.empty() ? (plus ? "" : "-") : (plus ? " + " : " - ");
      text += term;
    } else if (text.empty()) {
      text = fixed(loop, slot.coefficients) + " * " + term;
    } else {
      opening.insert(0, fmt::format("mul_add({}, {}, ", fixed(loop, slot.coefficients), term));
      text += ")";
    }
  }
  if (text.empty() || !are_all(graph_, form.constant, 0)) {
    text += fmt::format("{}constant_term(k, {})", text.empty() ? "" : " + ",
                        fixed(loop, form.constant));
  }
  return opening + text;
}

std::string TransformWriter::whole(const Loop& loop, const Items& series) const {
  return series.empty() ? "" : "x[" + loop.pack(arrays_.packing(), series) + "]";
}

std::string TransformWriter::new_inverse(const Loop& loop) {
  return "inverse[" + loop.pack(std::exchange(inverse_packs_, inverse_packs_ + loop.packs())) + "]";
}

std::string TransformWriter::inverse_of(Loop& loop, const Items& series) {
  const auto [first, added] = inverses_.try_emplace(series, inverse_packs_);
  if (added) {
    loop.add(fmt::format("keep_inverse(k, {}[0], {});", whole(loop, series), new_inverse(loop)));
  }
  return "inverse[" + loop.pack(first->second) + "]";
}

std::string TransformWriter::degree_bound(const Items& series) const {
  const int degree = arrays_[series[0]].degree;
  return degree < unbounded_degree ? fmt::format("<{}>", degree) : "";
}

std::string TransformWriter::statement(Loop& loop, const SeriesArray& array) {
  const std::string u = whole(loop, array.u);
  const std::string v = whole(loop, array.v);
  const std::string w = whole(loop, array.items);
  const auto assign = [&](const std::string& name, const Names& arguments) {
    return fmt::format("{}[k] = {}(k, {});", w, name, joined(arguments));
  };
  switch (arrays_[array.items[0]].rule) {
    case Series::Rule::time:
      return assign("time_term", {"t", "unit"});
    case Series::Rule::linear:
      return fmt::format(
          "{} = {};", array.is_passing ? fmt::format("const Lanes s{}", array.items[0]) : w + "[k]",
          sum(loop, array.form, terms_));
    case Series::Rule::gate:
      return fmt::format("{}[k] = gate({}, {}[k]);", w, fixed(loop, array.constant), u);
    case Series::Rule::not_below_zero:
      return assign("not_below_zero_term", {u});
    case Series::Rule::moving_power:
      return assign("moving_power_term", {u, v, whole(loop, array.exponent), w});
    case Series::Rule::product:
      return assign("product_term" + degree_bound(array.u), {u, v, w});
    case Series::Rule::square:
      return assign("square_term", {u});
    case Series::Rule::quotient:
      return assign("quotient_term" + degree_bound(array.v),
                    {sum(loop, array.form, terms_), v, w, inverse_of(loop, array.v)});
    case Series::Rule::power:
      return assign("power_term", {u, fixed(loop, array.constant), w, inverse_of(loop, array.u)});
    case Series::Rule::function:
      return function_statement(loop, array);
    case Series::Rule::state:
    case Series::Rule::companion:
      break;
  }
  return "";
}

std::string TransformWriter::function_statement(Loop& loop, const SeriesArray& array) {
  const Operation& function = operation(arrays_[array.items[0]].op);
  const Recurrence& recurrence = function.function->recurrence;
  std::string inverse;
  switch (recurrence.divisor) {
    case Recurrence::Divisor::none:
      break;
    case Recurrence::Divisor::argument:
      inverse = inverse_of(loop, array.u);
      break;
    case Recurrence::Divisor::helper:
      inverse = inverse_of(loop, array.v);
      break;
    case Recurrence::Divisor::own:
      inverse = new_inverse(loop);
      break;
  }
  const Items companions = mapped(recurrence.has_companion ? array.items : Items{},
                                  [](std::size_t id) { return id + 1; });
  return fmt::format(fmt::runtime(recurrence.code), fmt::arg("name", function.name),
                     fmt::arg("w", whole(loop, array.items)),
                     fmt::arg("z", whole(loop, companions)), fmt::arg("u", whole(loop, array.u)),
                     fmt::arg("v", whole(loop, array.v)), fmt::arg("degree", degree_bound(array.u)),
                     fmt::arg("inverse", inverse));
}

std::string TransformWriter::rate_statement(Loop& loop, std::size_t statement) {
  const Items& states = arrays_.items_of(statement);
  const Items leading = mapped(states, [&](std::size_t i) -> std::size_t { return leading_[i]; });
  const std::string factor = are_all(graph_, leading, 1) ? "" : fixed(loop, leading) + " * ";
  return fmt::format("{}[k + 1] = factor * {}({});", whole(loop, states), factor,
                     sum(loop, arrays_.rates()[statement - arrays_.arrays().size()], terms_));
}

Names TransformWriter::transform() {
  Names stages;
  Names lines;
  const auto end_stage = [&] {
    if (!lines.empty()) {
      append_block(stages, std::exchange(lines, {}),
                   fmt::format("if constexpr (Visit::only < 0 || Visit::only == {})", stages_++));
    }
  };
  for (std::size_t number = 0; number < arrays_.loops().size(); ++number) {
    const Items& statements = arrays_.loops()[number];
    Loop loop(arrays_.items_of(statements[0]).size(), number, expressions_.tables());
    const auto& all = arrays_.arrays();
    if (statements[0] < all.size() && all[statements[0]].product) {
      const SeriesArray& array = all[statements[0]];
      array.product->print(loop, terms_, "plain", "Lanes{}",
                           terms_.at(std::to_string(arrays_.packing().pack(array.items[0]))),
                           "Visit::twin");
      if (!array.product->is_total()) {
        end_stage();
        products_.push_back(stages_);
      }
      loop.append_once_to(lines);
      if (!array.product->is_total()) {
        end_stage();
      }
      continue;
    }
    for (const std::size_t one : statements) {
      if (std::string line =
              one < all.size() ? statement(loop, all[one]) : rate_statement(loop, one);
          !line.empty()) {
        loop.add(std::move(line));
      }
    }
    loop.append_to(lines);
  }
  end_stage();
  return stages;
}

Names TransformWriter::watched_terms() {
  const Space space{arrays_.packing(), "x(", ")"};
  Names lines;
  for (std::size_t i = 0; i < arrays_.watched().size(); ++i) {
    const FormArray& form = arrays_.watched()[i];
    const auto& [watches, first] = expressions_.layout().watches.arrays()[i];
    if (!form.matrix.empty()) {
      Loop product(watches.size(), 2 * i, expressions_.tables());
      MatrixProduct(form.matrix, space.packing, expressions_.tables())
          .print(product, space, "plain", "Lanes{}", fmt::format("out[{}]", first));
      product.append_once_to(lines);
    }
    Loop loop(watches.size(), 2 * i + 1, expressions_.tables());
    const std::string out = "out[" + loop.pack(first) + "]";
    if (const std::string value = sum(loop, form, space, form.matrix.empty() ? "" : out);
        value != out) {
      loop.add(fmt::format("{} = {};", out, value));
    }
    loop.append_to(lines);
  }
  return lines;
}

}  // namespace episweep

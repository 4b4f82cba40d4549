#include "host/codegen/flow_size_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string>

#include "host/codegen/transform_writer.hpp"

namespace episweep {
namespace {

std::string product_size(const std::string& a, const std::string& b) {
  return fmt::format("mul_add({}, {}, least)", a, b);
}

/// The rounding error of a series' high terms is in proportion to its size, which is its value
/// where nothing cancels. An object writes one loop.
class FlowSizeWriter {
 public:
  FlowSizeWriter(const LoweredProblem& lowered, const SeriesArrays& arrays, int wide_order,
                 Constants& constants, Loop& loop)
      : graph_(lowered.system.graph),
        leading_(lowered.recurrences.leading),
        arrays_(arrays),
        wide_order_(wide_order),
        constants_(constants),
        loop_(loop),
        sizes_{arrays.packing(), "size[", "]"} {}

  void write(const SeriesArray& array) {
    if (array.product) {
      array.product->print(loop_, sizes_, "sizes", "least",
                           sizes_.at(std::to_string(sizes_.packing.pack(array.items[0]))));
    } else {
      loop_.add(fmt::format("{} = {};", size_of(array.items), size(array)));
    }
  }

  void write_flows(const Items& states, const FormArray& rate) {
    const Items leading = mapped(states, [&](std::size_t i) -> std::size_t { return leading_[i]; });
    const std::string flows = sum(rate);
    loop_.add(
        fmt::format("flow[{}] = {};", pack(states),
                    are_all(graph_, leading, 1) ? flows : product_size(factor(leading), flows)));
  }

 private:
  std::string size_of(const Items& series) { return loop_.read(sizes_, series); }
  std::string pack(const Items& series) { return loop_.pack(sizes_.packing, series); }
  std::string value_size(const Items& series) { return "magnitude(x(" + pack(series) + ", 0))"; }
  std::string inverse_size(const Items& series) {
    return "roughly_inverse(x(" + pack(series) + ", 0))";
  }

  [[nodiscard]] bool is_exact(const Items& series) const {
    return std::ranges::all_of(series,
                               [&](std::size_t id) { return arrays_[id].degree < wide_order_; });
  }

  std::string factor(const Items& nodes) {
    const Node first = graph_[nodes[0]];
    return all_equal(nodes) && first.op == Op::constant && first.data == Data::none
               ? fmt::format("narrow({:#})", std::abs(first.value))
               : "magnitude(" + constants_.text(loop_, nodes, narrow_lanes, true) + ")";
  }

  /// Of the terms that float32 rounds. What a state gains or loses in proportion to itself is
  /// bounded by the step's length.
  std::string sum(const FormArray& form) {
    std::string opening;
    std::string closing;
    for (const auto& [series, coefficients, is_own] : form.slots) {
      if (!is_own && !is_exact(series)) {
        const bool plain = are_all(graph_, coefficients, 1) || are_all(graph_, coefficients, -1);
        opening += plain ? fmt::format("({} + ", size_of(series))
                         : fmt::format("mul_add({}, {}, ", factor(coefficients), size_of(series));
        closing += ")";
      }
    }
    return opening + "least" + closing;
  }

  [[nodiscard]] bool has_exact_part(const FormArray& form) const {
    return !are_all(graph_, form.constant, 0) ||
           std::ranges::any_of(form.slots,
                               [&](const FormArray::Slot& slot) { return is_exact(slot.series); });
  }

  /// How many times its value the size of a series is.
  std::string condition(const Items& series) {
    return size_of(series) + " * " + inverse_size(series);
  }

  std::string with_error_of(const Items& argument, const std::string& size) {
    return is_exact(argument) ? size + " + least"
                              : product_size(size, size_of(argument) + " + narrow(1)");
  }

  std::string function_size(const SeriesArray& array) {
    const Series& series = arrays_[array.items[0]];
    const Recurrence& recurrence = operation(series.op).function->recurrence;
    if (series.at_zero() != Function::AtZero::smooth) {
      const bool root = series.at_zero() == Function::AtZero::root;
      return product_size(value_size(array.items) + (root ? "" : " + narrow(1)"),
                          condition(array.u));
    }
    std::string slope;
    if (recurrence.has_companion) {
      slope = " + " + value_size(mapped(array.items, [](std::size_t id) { return id + 1; }));
    } else if (recurrence.helper != nullptr) {
      slope = " + " + (recurrence.divisor == Recurrence::Divisor::helper ? inverse_size(array.v)
                                                                         : size_of(array.v));
    }
    return with_error_of(array.u, value_size(array.items) + slope);
  }

  std::string size(const SeriesArray& array) {
    const Items& own = array.items;
    if (is_exact(own)) {
      return fmt::format("{} + magnitude(x({}, 1)) + least", value_size(own), pack(own));
    }
    const auto exact_part = [&] {
      return has_exact_part(array.form) ? " + " + value_size(own) : "";
    };
    switch (arrays_[own[0]].rule) {
      case Series::Rule::linear:
        return sum(array.form) + exact_part();
      case Series::Rule::gate:
        return fmt::format("gate({}, {})", factor(array.constant), size_of(array.u));
      case Series::Rule::product:
        return product_size(size_of(array.u), size_of(array.v));
      case Series::Rule::square:
        return product_size(size_of(array.u), size_of(array.u));
      case Series::Rule::quotient:
        return product_size(
            fmt::format("({}) * {}{}", sum(array.form), inverse_size(array.v), exact_part()),
            condition(array.v));
      case Series::Rule::moving_power:
        return with_error_of(array.u, value_size(own));
      case Series::Rule::power:
        return product_size(value_size(own), condition(array.u));
      case Series::Rule::function:
        return function_size(array);
      case Series::Rule::companion:
      case Series::Rule::not_below_zero:
      case Series::Rule::state:
      case Series::Rule::time:
        break;
    }
    return size_of(array.u);
  }

  const Graph& graph_;
  const NodeIds& leading_;
  const SeriesArrays& arrays_;
  int wide_order_;
  Constants& constants_;
  Loop& loop_;
  Space sizes_;
};

}  // namespace

Names flow_sizes(const LoweredProblem& lowered, const SeriesArrays& arrays, int wide_order,
                 ExpressionWriter& expressions) {
  const std::size_t count = arrays.arrays().size();
  Names lines;
  for (std::size_t number = 0; number < arrays.loops().size(); ++number) {
    const Items& statements = arrays.loops()[number];
    Loop loop(arrays.items_of(statements[0]).size(), number, expressions.tables());
    FlowSizeWriter writer(lowered, arrays, wide_order, expressions.constants(), loop);
    for (const std::size_t i : statements) {
      i < count ? writer.write(arrays.arrays()[i])
                : writer.write_flows(arrays.items_of(i), arrays.rates()[i - count]);
    }
    statements[0] < count&& arrays.arrays()[statements[0]].product ? loop.append_once_to(lines)
                                                                   : loop.append_to(lines);
  }
  return lines;
}

}  // namespace episweep

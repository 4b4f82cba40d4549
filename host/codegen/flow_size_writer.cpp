#include "host/codegen/flow_size_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

namespace episweep {
namespace {

std::string size_of(SeriesId id) { return fmt::format("size[{}]", id); }
std::string value_size(SeriesId id) { return fmt::format("magnitude(x({}, 0))", id); }

std::string product_size(const std::string& a, const std::string& b) {
  return fmt::format("mul_add({}, {}, least)", a, b);
}

/// The rounding error of a series' high terms is in proportion to its size, which is its value
/// where nothing cancels.
class FlowSizeWriter {
 public:
  FlowSizeWriter(const Graph& graph, const Recurrences& recurrences, int wide_order,
                 ExpressionWriter& expressions)
      : graph_(graph),
        recurrences_(recurrences),
        wide_order_(wide_order),
        expressions_(expressions) {}

  Names write() {
    Names lines;
    for (SeriesId id = 0; id < recurrences_.series.size(); ++id) {
      if (recurrences_.series[id].is_long) {
        lines.push_back(long_sum(id));
      } else if (recurrences_.series[id].rule != Series::Rule::state) {
        lines.push_back(fmt::format("size[{}] = {};", id, size(id)));
      }
    }
    // What a state gains or loses in proportion to itself is bounded by the step's length.
    for (SeriesId state = 0; state < recurrences_.rates.size(); ++state) {
      const NodeId leading = recurrences_.leading[state];
      const std::string flows = sum(recurrences_.rates[state], state);
      lines.push_back(
          fmt::format("flow[{}] = {};", state,
                      graph_.is(leading, 1) ? flows : product_size(factor(leading), flows)));
    }
    return lines;
  }

 private:
  [[nodiscard]] bool is_exact(SeriesId id) const {
    return recurrences_.series[id].degree < wide_order_;
  }

  std::string factor(NodeId node) {
    const Node coefficient = graph_[node];
    return coefficient.op == Op::constant && coefficient.data == Data::none
               ? fmt::format("narrow({:#})", std::abs(coefficient.value))
               : "magnitude(" + replaced(expressions_.fixed(node), "real(", "narrow(") + ")";
  }

  std::string long_sum(SeriesId id) {
    LongSum whole{"size", "", "least", id, {}};
    for (const auto& [series, coefficient] : recurrences_.series[id].form.terms) {
      whole.weights[series] = std::abs(graph_[coefficient].value);
    }
    return expressions_.loops()->defer(std::move(whole));
  }

  /// Of the terms that float32 rounds.
  std::string sum(const LinearForm& form, std::optional<SeriesId> without = {}) {
    std::string opening;
    std::string closing;
    for (const auto& [series, coefficient] : form.terms) {
      if (series != without && !is_exact(series)) {
        const bool plain = graph_.is(coefficient, 1) || graph_.is(coefficient, -1);
        opening += plain ? fmt::format("({} + ", size_of(series))
                         : fmt::format("mul_add({}, {}, ", factor(coefficient), size_of(series));
        closing += ")";
      }
    }
    return opening + "least" + closing;
  }

  [[nodiscard]] bool has_exact_part(const LinearForm& form) const {
    return !graph_.is(form.constant, 0) ||
           std::ranges::any_of(form.terms, [&](const auto& term) { return is_exact(term.series); });
  }

  /// How many times its value the size of a series is.
  static std::string condition(SeriesId id) {
    return fmt::format("{} * roughly_inverse(x({}, 0))", size_of(id), id);
  }

  [[nodiscard]] std::string with_error_of(SeriesId argument, const std::string& size) const {
    return is_exact(argument) ? size + " + least"
                              : product_size(size, size_of(argument) + " + narrow(1)");
  }

  [[nodiscard]] std::string function_size(SeriesId id) const {
    const Series& series = recurrences_.series[id];
    const Recurrence& recurrence = operation(series.op).function->recurrence;
    if (series.at_zero() != Function::AtZero::smooth) {
      const bool root = series.at_zero() == Function::AtZero::root;
      return product_size(value_size(id) + (root ? "" : " + narrow(1)"), condition(series.u));
    }
    std::string slope;
    if (recurrence.has_companion) {
      slope = " + " + value_size(id + 1);
    } else if (recurrence.helper != nullptr) {
      slope = recurrence.divisor == Recurrence::Divisor::helper
                  ? fmt::format(" + roughly_inverse(x({}, 0))", series.v)
                  : " + " + size_of(series.v);
    }
    return with_error_of(series.u, value_size(id) + slope);
  }

  std::string size(SeriesId id) {
    const Series& series = recurrences_.series[id];
    if (is_exact(id)) {
      return fmt::format("{} + magnitude(x({}, 1)) + least", value_size(id), id);
    }
    const std::string exact_part = has_exact_part(series.form) ? " + " + value_size(id) : "";
    switch (series.rule) {
      case Series::Rule::linear:
        return sum(series.form) + exact_part;
      case Series::Rule::gate:
        return fmt::format("gate({}, {})", factor(series.constant), size_of(series.u));
      case Series::Rule::product:
        return product_size(size_of(series.u), size_of(series.v));
      case Series::Rule::square:
        return product_size(size_of(series.u), size_of(series.u));
      case Series::Rule::quotient:
        return product_size(fmt::format("({}) * roughly_inverse(x({}, 0)){}", sum(series.form),
                                        series.v, exact_part),
                            condition(series.v));
      case Series::Rule::moving_power:
        return with_error_of(series.u, value_size(id));
      case Series::Rule::power:
        return product_size(value_size(id), condition(series.u));
      case Series::Rule::function:
        return function_size(id);
      case Series::Rule::companion:
        return size_of(id - 1);
      case Series::Rule::not_below_zero:
      case Series::Rule::state:
      case Series::Rule::time:
        break;
    }
    return size_of(series.u);
  }

  const Graph& graph_;
  const Recurrences& recurrences_;
  int wide_order_;
  ExpressionWriter& expressions_;
};

}  // namespace

Names flow_sizes(const Graph& graph, const Recurrences& recurrences, int wide_order,
                 ExpressionWriter& expressions) {
  return FlowSizeWriter(graph, recurrences, wide_order, expressions).write();
}

}  // namespace episweep

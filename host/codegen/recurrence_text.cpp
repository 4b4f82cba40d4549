#include "host/codegen/recurrence_text.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <map>
#include <string_view>
#include <utility>

#include "host/codegen/factoring.hpp"
#include "host/codegen/recurrences.hpp"
#include "host/model/binding.hpp"
#include "host/problem/switching.hpp"

namespace episweep {
namespace {

using Rule = Series::Rule;

/// In these, {w} is the series, {z} its companion, and {u} and {v} its operands.
std::string_view formula(const Series& series) {
  switch (series.rule) {
    case Rule::time:
      return "{w}(k) = t0*{d}(k) + {d}(k-1)";
    case Rule::linear:
      return "{w}(k) = {sum}";
    case Rule::gate:
      return "{w}(k) = if({a}, {u}(k), 0)";
    case Rule::not_below_zero:
      return "{w}(k) = {u}(k)";
    case Rule::moving_power:
      return "{w}(0) = exp({u}(0));  {w}(k) = sum[j=1..k] j*{u}(j)*{w}(k-j)/k";
    case Rule::product:
      return "{w}(k) = sum[j=0..k] {u}(j)*{v}(k-j)";
    case Rule::square:
      return "{w}(k) = sum[j=0..k] {u}(j)*{u}(k-j)";
    case Rule::quotient:
      return "{w}(k) = ({sum} - sum[j=0..k-1] {w}(j)*{v}(k-j))/{v}(0)";
    case Rule::power:
      return "{w}(0) = {u}(0)^{a};  {w}(k) = sum[j=1..k] (({a} + 1)*j/k - "
             "1)*{u}(j)*{w}(k-j)/{u}(0)";
    case Rule::function:
      return operation(series.op).function->recurrence.formula;
    case Rule::state:
    case Rule::companion:
      break;
  }
  return "";
}

class RecurrencePrinter {
 public:
  RecurrencePrinter(const Model& model, const std::map<std::string, double>& fixed)
      : model_(model) {
    Binding binding(model, graph_);
    const auto exponents = names_in_exponents(model);
    for (const Definition& definition : model.definitions()) {
      const std::string& name = definition.name;
      if (definition.is_settable() && !exponents.contains(name)) {
        binding.set(name, graph_.leaf(Op::input, parameters_.size()));
        parameters_.push_back(name);
      } else if (fixed.contains(name)) {
        binding.set(name, graph_.constant(fixed.at(name)));
      }
    }
    Switching switching(parameters_.size(), 0);
    const NodeIds rates = switching.hold(graph_, model, binding.rates());
    for (std::size_t held = 1; parameters_.size() < switching.slots(); ++held) {
      parameters_.push_back(unused(fmt::format("held{}", held)));
    }
    has_held_values_ = !switching.switches().empty();
    recurrences_ = derive_recurrences(graph_, with_coefficients_first(graph_, rates), {});
    delta_ = unused("δ");
  }

  std::string print() {
    std::string text = fmt::format(
        "# X(k) is the coefficient of (t - t0)^k in x(t). {}(k) is 1 for k = 0, and else 0.\n",
        delta_);
    text += has_held_values_
                ? "# held1, ... are the values of switches and tables, constant over a step.\n"
                : "";
    for (SeriesId id = 0; id < recurrences_.series.size(); ++id) {
      const Series& series = recurrences_.series[id];
      if (!formula(series).empty()) {
        text += fmt::format(
            fmt::runtime(formula(series)), fmt::arg("name", operation(series.op).name),
            fmt::arg("w", name(id)), fmt::arg("z", name(id + 1)), fmt::arg("u", name(series.u)),
            fmt::arg("v", name(series.v)), fmt::arg("d", delta_),
            fmt::arg("a", series.rule == Rule::power || series.rule == Rule::gate
                              ? infix(series.constant, tightest)
                              : ""),
            fmt::arg("sum", series.rule == Rule::linear || series.rule == Rule::quotient
                                ? sum(series.form)
                                : ""));
        text += "\n";
      }
    }
    for (SeriesId id = 0; id < recurrences_.rates.size(); ++id) {
      text += fmt::format("{}(k+1) = ({})/(k+1)\n", name(id), sum(recurrences_.rates[id]));
    }
    return text;
  }

 private:
  // How tightly the surroundings bind.
  static constexpr int in_sum = 0;
  static constexpr int in_product = 1;
  static constexpr int tightest = 2;

  [[nodiscard]] std::string unused(std::string name) const {
    while (model_.find(name) != nullptr) {
      name += '_';
    }
    return name;
  }

  [[nodiscard]] std::string name(SeriesId id) const {
    const Names& states = model_.states();
    return id < states.size() ? states[id] : unused(fmt::format("W{}", id - states.size() + 1));
  }

  /// The node less any leading minus, and whether it had one.
  std::pair<NodeId, bool> unsigned_part(NodeId id) {
    const Node node = graph_[id];
    if (node.op == Op::negate || (node.op == Op::constant && node.value < 0)) {
      return {graph_.negate(id), true};
    }
    if (node.op == Op::add && unsigned_part(node.a).second && unsigned_part(node.b).second) {
      return {graph_.add(graph_.negate(node.a), graph_.negate(node.b)), true};
    }
    return {id, false};
  }

  std::string infix(NodeId id, int binding) {
    const Node node = graph_[id];
    const auto bracketed = [&](int own, const std::string& text) {
      return binding > own ? "(" + text + ")" : text;
    };
    // Shared parts are printed in full at each use, which can grow exponentially.
    if (++printed_ > 100'000) {
      return "...";
    }
    switch (node.op) {
      case Op::constant:
        return bracketed(node.value < 0 ? in_sum : tightest, number_text(node.value));
      case Op::input:
        return parameters_[node.index];
      case Op::negate:
        return bracketed(in_sum, "-" + infix(node.a, in_product));
      case Op::add:
        return bracketed(in_sum, infix(node.a, in_sum) + " + " + infix(node.b, in_sum));
      case Op::subtract:
        return bracketed(in_sum, infix(node.a, in_sum) + " - " + infix(node.b, in_product));
      case Op::multiply:
        return bracketed(in_product, infix(node.a, in_product) + "*" + infix(node.b, in_product));
      case Op::divide:
        return bracketed(in_product, infix(node.a, in_product) + "/" + infix(node.b, tightest));
      case Op::power:
        return bracketed(in_product, infix(node.a, tightest) + "^" + infix(node.b, tightest));
      default:
        return fmt::format("{}({}{})", operation(node.op).name, infix(node.a, in_sum),
                           operand_count(node.op) == 2 ? ", " + infix(node.b, in_sum) : "");
    }
  }

  std::string sum(const LinearForm& form) {
    std::string text;
    const auto add = [&](NodeId coefficient, const std::string& series) {
      const auto [size, negative] = unsigned_part(coefficient);
      text += text.empty() ? (negative ? "-" : "") : (negative ? " - " : " + ");
      text += (graph_.is(size, 1) ? "" : infix(size, in_product) + "*") + series + "(k)";
    };
    if (!graph_.is(form.constant, 0)) {
      add(form.constant, delta_);
    }
    for (const auto& term : form.terms) {
      add(term.coefficient, name(term.series));
    }
    return text.empty() ? "0" : text;
  }

  const Model& model_;
  Graph graph_;
  Names parameters_;
  Recurrences recurrences_;
  std::string delta_;
  bool has_held_values_ = false;
  std::size_t printed_ = 0;
};

}  // namespace

std::string recurrence_text(const Model& model, const std::map<std::string, double>& fixed) {
  return RecurrencePrinter(model, fixed).print();
}

}  // namespace episweep

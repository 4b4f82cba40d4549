#include "host/model/algebra/functions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <numbers>
#include <span>
#include <string>

namespace episweep {
namespace {

const std::map<std::string, Op>& direct_functions() {
  static const auto table = [] {
    std::map<std::string, Op> all{{"ln", Op::log}};
    for (const Op op : callable_operations()) {
      all.emplace(operation(op).name, op);
    }
    return all;
  }();
  return table;
}

NodeId absolute(Graph& g, NodeId x) { return g.make(Op::maximum, x, g.negate(x)); }
NodeId one_plus(Graph& g, NodeId x) { return g.add(g.constant(1), x); }
NodeId one_minus(Graph& g, NodeId x) { return g.subtract(g.constant(1), x); }
NodeId twice_atan(Graph& g, NodeId x) { return g.multiply(g.constant(2), g.make(Op::atan, x)); }

NodeId one_minus_square(Graph& g, NodeId x) {
  const NodeId above = one_plus(g, x);
  return g.multiply(above, one_minus(g, x));
}

NodeId odds(Graph& g, NodeId x) {
  const NodeId above = one_plus(g, x);
  return g.divide(above, one_minus(g, x));
}

NodeId inverse_sinh(Graph& g, NodeId x) {
  const NodeId negative = compared(g, "<", x, g.constant(0));
  const NodeId size = absolute(g, x);
  const NodeId value =
      g.make(Op::log, g.add(size, g.make(Op::sqrt, one_plus(g, g.multiply(x, x)))));
  return chosen(g, negative, g.negate(value), value);
}

/// Up to 20!, the last that float32 and float64 both hold well; NaN for any other argument.
NodeId small_factorial(Graph& g, NodeId x) {
  NodeId value = g.constant(std::nan(""));
  for (int n = 0; n <= 20; ++n) {
    value = chosen(g, compared(g, "==", x, g.constant(n)),
                   g.constant(std::round(std::tgamma(n + 1))), value);
  }
  return value;
}

/// A function that is a formula in the graph's operations.
struct DerivedFunction {
  double (*of_constant)(double x);
  NodeId (*formula)(Graph& g, NodeId x);
};

const std::map<std::string, DerivedFunction>& derived_functions() {
  static const std::map<std::string, DerivedFunction> table{
      {"abs", {[](double x) { return std::abs(x); }, absolute}},
      {"log10",
       {[](double x) { return std::log10(x); },
        [](Graph& g, NodeId x) {
          return g.divide(g.make(Op::log, x), g.constant(std::numbers::ln10));
        }}},
      {"ceil",
       {[](double x) { return std::ceil(x); },
        [](Graph& g, NodeId x) { return g.negate(g.make(Op::floor, g.negate(x))); }}},
      {"asin",
       {[](double x) { return std::asin(x); },
        [](Graph& g, NodeId x) {
          return twice_atan(g, g.divide(x, one_plus(g, g.make(Op::sqrt, one_minus_square(g, x)))));
        }}},
      {"acos",
       {[](double x) { return std::acos(x); },
        [](Graph& g, NodeId x) {
          const NodeId above = one_plus(g, x);
          return twice_atan(g, g.make(Op::sqrt, g.divide(one_minus(g, x), above)));
        }}},
      {"asinh", {[](double x) { return std::asinh(x); }, inverse_sinh}},
      {"acosh",
       {[](double x) { return std::acosh(x); },
        [](Graph& g, NodeId x) {
          return g.make(Op::log, g.add(x, g.make(Op::sqrt, g.negate(one_minus_square(g, x)))));
        }}},
      {"atanh",
       {[](double x) { return std::atanh(x); },
        [](Graph& g, NodeId x) { return g.divide(g.make(Op::log, odds(g, x)), g.constant(2)); }}},
      {"factorial",
       {[](double x) { return x == std::floor(x) ? std::round(std::tgamma(x + 1)) : std::nan(""); },
        small_factorial}}};
  return table;
}

void expect_count(const Syntax& call, bool right, std::string_view count, std::string_view form) {
  if (!right) {
    call.span.fail(
        fmt::format("'{}' takes {}", call.text, count),
        fmt::format("write `{}({})`, and numbers with a decimal point", call.text, form));
  }
}

bool is_condition(const Graph& graph, NodeId id, int depth) {
  const Node node = graph[id];
  if (depth < 12 && (node.op == Op::multiply || (node.op == Op::subtract && graph.is(node.a, 1)))) {
    return is_condition(graph, node.a, depth + 1) && is_condition(graph, node.b, depth + 1);
  }
  return node.op == Op::positive || graph.is(id, 0) || graph.is(id, 1);
}

}  // namespace

const Names& function_names() {
  static const Names names = [] {
    Names all{"min", "max", "mod", "if"};
    const auto name = [](const auto& entry) { return entry.first; };
    std::ranges::transform(direct_functions(), std::back_inserter(all), name);
    std::ranges::transform(derived_functions(), std::back_inserter(all), name);
    return all;
  }();
  return names;
}

NodeId call_function(Graph& graph, const Syntax& call, const NodeIds& arguments) {
  const std::string& name = call.text;
  if (name == "if") {
    expect_count(call, arguments.size() == 3, "three arguments", "condition, a, b");
    return chosen(graph, as_condition(graph, arguments[0]), arguments[1], arguments[2]);
  }
  if (name == "mod") {
    expect_count(call, arguments.size() == 2, "two arguments", "x, period");
    return graph.subtract(
        arguments[0],
        graph.multiply(arguments[1],
                       graph.make(Op::floor, graph.divide(arguments[0], arguments[1]))));
  }
  if (name == "min" || name == "max") {
    expect_count(call, arguments.size() >= 2, "two arguments or more", "a, b");
    NodeId best = arguments[0];
    for (const NodeId next : std::span(arguments).subspan(1)) {
      best = graph.make(name == "min" ? Op::minimum : Op::maximum, best, next);
    }
    return best;
  }
  expect_count(call, arguments.size() == 1, "one argument", "x");
  if (direct_functions().contains(name)) {
    return graph.make(direct_functions().at(name), arguments[0]);
  }
  const DerivedFunction& derived = derived_functions().at(name);
  const auto value = graph.constant_value(arguments[0]);
  return value ? graph.constant(derived.of_constant(*value)) : derived.formula(graph, arguments[0]);
}

NodeId compared(Graph& graph, std::string_view sign, NodeId left, NodeId right) {
  const auto exceeds = [&](NodeId a, NodeId b) {
    return a == b ? graph.constant(0) : graph.make(Op::positive, graph.subtract(a, b));
  };
  if (sign == "==" || sign == "!=") {
    const NodeId not_above = opposite(graph, exceeds(left, right));
    const NodeId equal = graph.multiply(not_above, opposite(graph, exceeds(right, left)));
    return sign == "==" ? equal : opposite(graph, equal);
  }
  const NodeId strict = sign == ">" || sign == "<=" ? exceeds(left, right) : exceeds(right, left);
  return sign.size() == 1 ? strict : opposite(graph, strict);
}

NodeId reversed(Graph& graph, NodeId gap) {
  const Node node = graph[gap];
  return node.op == Op::subtract ? graph.subtract(node.b, node.a) : graph.negate(gap);
}

NodeId takes_second(Graph& graph, const Node& extreme) {
  if (extreme.op == Op::maximum && extreme.b == graph.negate(extreme.a)) {
    return compared(graph, "<", extreme.a, graph.constant(0));
  }
  return compared(graph, extreme.op == Op::minimum ? "<" : ">", extreme.b, extreme.a);
}

NodeId as_condition(Graph& graph, NodeId value) {
  return is_condition(graph, value, 0) ? value : compared(graph, "!=", value, graph.constant(0));
}

NodeId is_number(Graph& graph, NodeId value) {
  const NodeId size = graph.add(graph.constant(1), graph.make(Op::magnitude, value));
  return graph.make(Op::positive, graph.make(Op::or_default, size, graph.constant(0)));
}

NodeId opposite(Graph& graph, NodeId condition) {
  const Node node = graph[condition];
  return node.op == Op::subtract && graph.is(node.a, 1)
             ? node.b
             : graph.subtract(graph.constant(1), condition);
}

NodeId chosen(Graph& graph, NodeId condition, NodeId if_true, NodeId if_false) {
  const NodeId first = graph.make(Op::gate, condition, if_true);
  return graph.add(first, graph.make(Op::gate, opposite(graph, condition), if_false));
}

}  // namespace episweep

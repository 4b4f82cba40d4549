#include "host/model/algebra/operations.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <string_view>
#include <vector>

#include "host/model/algebra/graph.hpp"

namespace episweep {
namespace {

using AtZero = Function::AtZero;
using Divisor = Recurrence::Divisor;
using Evaluate = double (*)(double, double);

constexpr double unbounded = std::numeric_limits<double>::infinity();
constexpr Function::Range any_value{-unbounded, unbounded};

constexpr StepLimit as_exponent{4, 0.5};
constexpr StepLimit as_angle{3, 0, true};
constexpr StepLimit as_denominator{0, share_of_denominator};

Operation arithmetic(std::string_view name, int operands, Evaluate value) {
  return {name, operands, value};
}

Operation callable(std::string_view name, Evaluate value, const Function& function) {
  return {name, 1, value, function, true};
}

Recurrence with_companion(std::string_view code, std::string_view formula) {
  return {.code = code, .formula = formula, .has_companion = true};
}

/// A function of the C library whose derivative f'(u) is a formula in u needs no code in the
/// kernels: its series follows from w' = f'(u) u'.
template <NodeId (*Derivative)(Graph&, NodeId u)>
Function by_chain_rule(Function::Range range, StepLimit step_limit) {
  return {
      [](Graph& g, NodeId u, NodeId) { return Derivative(g, u); },
      range,
      AtZero::smooth,
      step_limit,
      {.code = "{w}[k] = function_term{degree}(k, {u}, {v}, [](Real a) {{ return {name}(a); }});",
       .formula = "{w}(0) = {name}({u}(0));  {w}(k) = sum[j=1..k] j*{u}(j)*{v}(k-j)/k",
       .helper = Derivative,
       .from_library = true}};
}

NodeId one_plus_square(Graph& g, NodeId x) { return g.add(g.constant(1), g.multiply(x, x)); }

Operation square_root() {
  return callable(
      "sqrt", [](double a, double) { return std::sqrt(a); },
      {[](Graph& g, NodeId, NodeId w) { return g.divide(g.constant(0.5), w); },
       {0, unbounded},
       AtZero::root,
       as_denominator,
       {"{w}[k] = sqrt_term(k, {u}, {w}, {inverse});",
        "{w}(0) = sqrt({u}(0));  {w}(k) = ({u}(k) - sum[j=1..k-1] {w}(j)*{w}(k-j))/(2*{w}(0))",
        Divisor::own}});
}

Operation exponential() {
  return callable("exp", [](double a, double) { return std::exp(a); },
                  {[](Graph&, NodeId, NodeId w) { return w; },
                   {0, unbounded},
                   AtZero::smooth,
                   as_exponent,
                   {"{w}[k] = exp_term{degree}(k, {u}, {w});",
                    "{w}(0) = exp({u}(0));  {w}(k) = sum[j=1..k] j*{u}(j)*{w}(k-j)/k"}});
}

Operation logarithm() {
  return callable(
      "log", [](double a, double) { return std::log(a); },
      {[](Graph& g, NodeId u, NodeId) { return g.divide(g.constant(1), u); },
       any_value,
       AtZero::pole,
       as_denominator,
       {"{w}[k] = log_term(k, {u}, {w}, {inverse});",
        "{w}(0) = log({u}(0));  {w}(k) = ({u}(k) - sum[j=1..k-1] j*{w}(j)*{u}(k-j)/k)/{u}(0)",
        Divisor::argument}});
}

Operation sine() {
  return callable(
      "sin", [](double a, double) { return std::sin(a); },
      {[](Graph& g, NodeId u, NodeId) { return g.make(Op::cos, u); },
       {-1, 1},
       AtZero::smooth,
       as_angle,
       with_companion("sin_cos_terms{degree}(k, {u}, {w}, {z});",
                      "{w}(0) = sin({u}(0));  {w}(k) = sum[j=1..k] j*{u}(j)*{z}(k-j)/k\n"
                      "{z}(0) = cos({u}(0));  {z}(k) = -sum[j=1..k] j*{u}(j)*{w}(k-j)/k")});
}

Operation cosine() {
  return callable("cos", [](double a, double) { return std::cos(a); },
                  {[](Graph& g, NodeId u, NodeId) { return g.negate(g.make(Op::sin, u)); },
                   {-1, 1},
                   AtZero::smooth,
                   as_angle,
                   {.companion_of = Op::sin}});
}

Operation tangent() {
  return callable(
      "tan", [](double a, double) { return std::tan(a); },
      {[](Graph& g, NodeId, NodeId w) { return one_plus_square(g, w); }, any_value, AtZero::smooth,
       as_angle,
       with_companion("tan_terms{degree}(k, {u}, {w}, {z});",
                      "{w}(0) = tan({u}(0));  {w}(k) = sum[j=1..k] j*{u}(j)*{z}(k-j)/k\n"
                      "{z}(k) = {d}(k) + sum[j=0..k] {w}(j)*{w}(k-j)")});
}

Operation hyperbolic_sine() {
  return callable(
      "sinh", [](double a, double) { return std::sinh(a); },
      {[](Graph& g, NodeId u, NodeId) { return g.make(Op::cosh, u); }, any_value, AtZero::smooth,
       as_exponent,
       with_companion("sinh_cosh_terms{degree}(k, {u}, {w}, {z});",
                      "{w}(0) = sinh({u}(0));  {w}(k) = sum[j=1..k] j*{u}(j)*{z}(k-j)/k\n"
                      "{z}(0) = cosh({u}(0));  {z}(k) = sum[j=1..k] j*{u}(j)*{w}(k-j)/k")});
}

Operation hyperbolic_cosine() {
  return callable("cosh", [](double a, double) { return std::cosh(a); },
                  {[](Graph& g, NodeId u, NodeId) { return g.make(Op::sinh, u); },
                   {1, unbounded},
                   AtZero::smooth,
                   as_exponent,
                   {.companion_of = Op::sinh}});
}

Operation hyperbolic_tangent() {
  return callable(
      "tanh", [](double a, double) { return std::tanh(a); },
      {[](Graph& g, NodeId, NodeId w) { return g.subtract(g.constant(1), g.multiply(w, w)); },
       {-1, 1},
       AtZero::smooth,
       as_exponent,
       with_companion("tanh_terms{degree}(k, {u}, {w}, {z});",
                      "{w}(0) = tanh({u}(0));  {w}(k) = sum[j=1..k] j*{u}(j)*{z}(k-j)/k\n"
                      "{z}(k) = {d}(k) - sum[j=0..k] {w}(j)*{w}(k-j)")});
}

Operation arctangent() {
  return callable(
      "atan", [](double a, double) { return std::atan(a); },
      {[](Graph& g, NodeId u, NodeId) { return g.divide(g.constant(1), one_plus_square(g, u)); },
       {-std::numbers::pi / 2, std::numbers::pi / 2},
       AtZero::smooth,
       {1, 0.5},
       {"{w}[k] = atan_term(k, {u}, {v}, {w}, {inverse});",
        "{w}(0) = atan({u}(0));  {w}(k) = ({u}(k) - sum[j=1..k-1] j*{w}(j)*{v}(k-j)/k)/{v}(0)",
        Divisor::helper, one_plus_square}});
}

/// erf'(u) = 2/sqrt(pi) exp(-u^2)
NodeId slope_of_erf(Graph& g, NodeId u) {
  const NodeId bell = g.make(Op::exp, g.negate(g.multiply(u, u)));
  return g.multiply(g.constant(2 * std::numbers::inv_sqrtpi), bell);
}

Operation error_function() {
  const auto value = [](double a, double) { return std::erf(a); };
  return callable("erf", value, by_chain_rule<slope_of_erf>({-1, 1}, {2, 0.25}));
}

/// The graph makes it from 1/(1 + exp(-u)).
Operation logistic_curve() {
  return {"logistic", 1, [](double a, double) { return 1 / (1 + std::exp(-a)); },
          Function{[](Graph& g, NodeId u, NodeId w) {
                     return g.multiply(w, g.make(Op::logistic, g.negate(u)));
                   },
                   {0, 1},
                   AtZero::smooth,
                   as_exponent,
                   with_companion(
                       "logistic_terms{degree}(k, {u}, {w}, {z});",
                       "{w}(0) = 1/(1 + exp(-{u}(0)));  {w}(k) = sum[j=1..k] j*{u}(j)*{z}(k-j)/k\n"
                       "{z}(k) = {w}(k) - sum[j=0..k] {w}(j)*{w}(k-j)")}};
}

/// The table. A value of `Op` that is missing here fails to compile.
Operation entry_for(Op op) {
  switch (op) {
    case Op::constant:
    case Op::time:
    case Op::input:
    case Op::state:
    case Op::peak:
    case Op::when:
    case Op::probe:
    case Op::resting:
    case Op::r0:
    case Op::observed:
    case Op::data:
    case Op::flow:
    case Op::until:
      return {};
    case Op::sqrt:
      return square_root();
    case Op::exp:
      return exponential();
    case Op::log:
      return logarithm();
    case Op::sin:
      return sine();
    case Op::cos:
      return cosine();
    case Op::tan:
      return tangent();
    case Op::sinh:
      return hyperbolic_sine();
    case Op::cosh:
      return hyperbolic_cosine();
    case Op::tanh:
      return hyperbolic_tangent();
    case Op::atan:
      return arctangent();
    case Op::erf:
      return error_function();
    case Op::logistic:
      return logistic_curve();
    case Op::floor:
      return {"floor", 1, [](double a, double) { return std::floor(a); }, {}, true};
    case Op::negate:
      return arithmetic("-", 1, [](double a, double) { return -a; });
    case Op::positive:
      return arithmetic("positive", 1, [](double a, double) {
        return std::isnan(a) ? a : static_cast<double>(a > 0);
      });
    case Op::magnitude:
      return arithmetic("magnitude", 1, [](double a, double) { return std::abs(a); });
    case Op::not_below_zero:
      return arithmetic("not_below_zero", 1, [](double a, double) { return a < 0 ? 0 : a; });
    case Op::add:
      return arithmetic("+", 2, [](double a, double b) { return a + b; });
    case Op::subtract:
      return arithmetic("-", 2, [](double a, double b) { return a - b; });
    case Op::multiply:
      return arithmetic("*", 2, [](double a, double b) { return a * b; });
    case Op::divide:
      return arithmetic("/", 2, [](double a, double b) { return a / b; });
    case Op::power:
      return arithmetic("pow", 2, [](double a, double b) { return std::pow(a, b); });
    case Op::minimum:
      return arithmetic("minimum", 2,
                        [](double a, double b) { return b < a || std::isnan(b) ? b : a; });
    case Op::maximum:
      return arithmetic("maximum", 2,
                        [](double a, double b) { return b > a || std::isnan(b) ? b : a; });
    case Op::or_default:
      return arithmetic("or_default", 2, [](double a, double b) { return std::isnan(a) ? b : a; });
    case Op::gate:
      return arithmetic("gate", 2, [](double a, double b) { return a == 0 ? 0 : a * b; });
  }
  return {};
}

constexpr std::size_t possible_codes = 256;

}  // namespace

const Operation& operation(Op op) {
  static const auto entries = [] {
    std::array<Operation, possible_codes> all;
    for (std::size_t code = 0; code < all.size(); ++code) {
      all.at(code) = entry_for(static_cast<Op>(code));
    }
    return all;
  }();
  return entries[static_cast<std::size_t>(op)];
}

std::vector<Op> callable_operations() {
  std::vector<Op> found;
  for (std::size_t code = 0; code < possible_codes; ++code) {
    if (operation(static_cast<Op>(code)).callable) {
      found.push_back(static_cast<Op>(code));
    }
  }
  return found;
}

}  // namespace episweep

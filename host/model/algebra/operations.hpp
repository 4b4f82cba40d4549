// The operations of the expression graph, and all that the host knows of each. docs/extending.md
// shows how to add a function.
#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace episweep {

class Graph;

/// A node's operands always have smaller ids than it has.
using NodeId = std::uint32_t;

/// Their order means nothing.
enum class Op : std::uint8_t {
  // Leaves. But for `constant` and `time`, they use `Node::index`.
  constant,
  time,
  input,
  state,
  peak,  // the results of reductions, in outputs
  when,
  probe,
  resting,  // a state at the equilibrium that the row approaches
  r0,
  observed,  // a column of a fit's data, in the row whose time has come
  data,
  flow,   // the events of a named flow, in what a random row integrates
  until,  // the end of a window that begins at the time
  // One operand.
  negate,
  sqrt,
  exp,
  log,
  sin,
  cos,
  tan,
  sinh,
  cosh,
  tanh,
  atan,
  erf,
  logistic,
  floor,
  positive,        // 1 above 0, and else 0
  magnitude,       // for estimates of rounding; the language's abs is a switch
  not_below_zero,  // of a value that a switch keeps above zero, but for its rounding
  // Two operands.
  add,
  subtract,
  multiply,
  divide,
  power,
  minimum,
  maximum,
  or_default,  // a, unless that is NaN
  gate,        // b if the condition a holds, and else 0 whatever b is
};

/// In one step a function's argument u may change by about max(reach, share*|u|). See shapes.hpp.
struct StepLimit {
  double reach;
  double share;
  bool is_angle = false;  // then `reach` is shortened for high powers of a wave
};

/// How term k of a function's series follows from the terms before it.
///
/// In the two texts {w} is the function's series, {u} its argument's, {v} the series of `helper`
/// and {z} a companion that is computed along with it.
struct Recurrence {
  /// Whose reciprocal at order 0 the code gets as {inverse}; its `own` it fills in itself.
  enum class Divisor : std::uint8_t { none, argument, helper, own };

  std::string_view code;     // a statement that calls kernels/series.hpp
  std::string_view formula;  // as `series` prints it, with {d} for Kronecker's delta
  Divisor divisor = Divisor::none;
  NodeId (*helper)(Graph& graph, NodeId u) = nullptr;
  bool has_companion = false;
  std::optional<Op> companion_of;  // the function whose companion this one is
  bool from_library = false;       // kernels have no code for it, and call the C library's
};

/// A smooth function of one argument.
struct Function {
  /// What happens to the series where the argument is zero.
  enum class AtZero : std::uint8_t { smooth, pole, root };

  /// f'(u), where w = f(u).
  using Slope = NodeId (*)(Graph& graph, NodeId u, NodeId w);

  struct Range {
    double least;
    double most;
  };

  /// Every part must be given, so that none can be forgotten.
  Function(Slope its_slope, Range its_range, AtZero its_zero, StepLimit its_limit,
           Recurrence its_recurrence)
      : slope(its_slope),
        range(its_range),
        at_zero(its_zero),
        step_limit(its_limit),
        recurrence(its_recurrence) {}

  Slope slope;
  Range range;
  AtZero at_zero;
  StepLimit step_limit;
  Recurrence recurrence;
};

struct Operation {
  std::string_view name;  // the same in kernels and in printed formulas
  int operands = 0;
  double (*value)(double a, double b) = nullptr;
  std::optional<Function> function;
  bool callable = false;  // by its name, in a model
};

const Operation& operation(Op op);

/// Those that a model can call by name.
std::vector<Op> callable_operations();

inline int operand_count(Op op) { return operation(op).operands; }

/// Whether it is periodic and bounded, as the sine is.
inline bool is_wave(Op op) {
  const auto& function = operation(op).function;
  return function && function->step_limit.is_angle && std::isfinite(function->range.most);
}

/// A denominator may lose this share of itself in a step.
constexpr double share_of_denominator = 0.75;

}  // namespace episweep

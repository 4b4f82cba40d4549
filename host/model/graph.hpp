// The expression graph: every distinct expression once, with constants folded.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string_view>
#include <tuple>
#include <vector>

namespace episweep {

enum class Op : std::uint8_t {
  // Leaves. All but the first two use `Node::index`.
  constant,
  time,
  input,
  state,
  peak,  // the results of reductions, in outputs
  when,
  probe,
  r0,
  data,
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

int operand_count(Op op);

/// The name of a function, which is the same in kernels and in printed formulas.
std::string_view function_name(Op op);

double apply(Op op, double a, double b);

/// A node's operands always have smaller ids than it has.
using NodeId = std::uint32_t;
using NodeIds = std::vector<NodeId>;

/// How often a node's value changes.
enum class Varies : std::uint8_t { never, by_row, in_time };

struct Node {
  Op op = Op::constant;
  NodeId a = 0;
  NodeId b = 0;
  std::uint32_t index = 0;
  double value = 0;
  Varies varies = Varies::never;
};

class Graph {
 public:
  [[nodiscard]] Node operator[](NodeId id) const { return nodes_[id]; }
  [[nodiscard]] NodeId size() const { return static_cast<NodeId>(nodes_.size()); }

  [[nodiscard]] std::optional<double> constant_value(NodeId id) const;
  [[nodiscard]] bool is(NodeId id, double value) const { return constant_value(id) == value; }
  [[nodiscard]] bool moves(NodeId id) const { return nodes_[id].varies == Varies::in_time; }

  NodeId constant(double value);
  NodeId leaf(Op op, std::size_t index = 0);

  /// Builds an operation, or something simpler that equals it.
  NodeId make(Op op, NodeId a, NodeId b = 0);

  NodeId negate(NodeId a) { return make(Op::negate, a); }
  NodeId add(NodeId a, NodeId b) { return make(Op::add, a, b); }
  NodeId subtract(NodeId a, NodeId b) { return make(Op::subtract, a, b); }
  NodeId multiply(NodeId a, NodeId b) { return make(Op::multiply, a, b); }
  NodeId divide(NodeId a, NodeId b) { return make(Op::divide, a, b); }

  /// The nodes that `roots` need, operands first. Operands are not followed past `is_given`.
  [[nodiscard]] NodeIds needed_by(std::span<const NodeId> roots,
                                  const std::function<bool(NodeId)>& is_given = {}) const;

  [[nodiscard]] bool uses(std::span<const NodeId> roots, Op op) const;

  /// Builds `roots` again with each leaf replaced by what `replace` gives for it, and each rebuilt
  /// operation by what `revise` gives.
  NodeIds substitute(std::span<const NodeId> roots, const std::function<NodeId(NodeId)>& replace,
                     const std::function<NodeId(NodeId)>& revise = {});

 private:
  NodeId intern(Node node);
  std::optional<NodeId> simplify(Op op, NodeId a, NodeId b);
  std::optional<NodeId> simplify_power(NodeId base, NodeId exponent);
  std::optional<NodeId> as_logistic(NodeId numerator, NodeId denominator);

  std::vector<Node> nodes_;
  std::map<std::tuple<Op, NodeId, NodeId, std::uint64_t>, NodeId> known_;
};

}  // namespace episweep

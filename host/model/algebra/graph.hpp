// The expression graph: every distinct expression once, with constants folded.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "host/model/algebra/operations.hpp"

namespace episweep {

using NodeIds = std::vector<NodeId>;

/// How often a node's value changes: the higher, the more often.
enum class Varies : std::uint8_t { never = 0, by_row = 1, in_time = 2 };

/// Whether a value comes from the entries of an array. Those are handed to a kernel when it is
/// loaded, so nothing is simplified on the strength of their values, and none is zero.
enum class Data : std::uint8_t { none = 0, vector = 1, matrix = 2 };

struct Node {
  Op op = Op::constant;
  NodeId a = 0;
  NodeId b = 0;
  std::uint32_t index = 0;
  double value = 0;
  Varies varies = Varies::never;
  Data data = Data::none;
};

class Graph {
 public:
  [[nodiscard]] Node operator[](std::size_t id) const { return nodes_[id]; }
  [[nodiscard]] NodeId size() const { return static_cast<NodeId>(nodes_.size()); }

  [[nodiscard]] std::optional<double> constant_value(NodeId id) const;
  [[nodiscard]] bool is(NodeId id, double value) const {
    return nodes_[id].data == Data::none && constant_value(id) == value;
  }
  [[nodiscard]] bool moves(NodeId id) const { return nodes_[id].varies == Varies::in_time; }

  NodeId constant(double value);

  /// A constant that is distinct from every other, unless it is zero or not finite.
  NodeId datum(double value, Data data);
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
  NodeId append(const Node& node);
  NodeId fold(Op op, NodeId a, NodeId b);
  std::optional<NodeId> simplify(Op op, NodeId a, NodeId b);
  std::optional<NodeId> simplify_power(NodeId base, NodeId exponent);
  std::optional<NodeId> as_logistic(NodeId numerator, NodeId denominator);

  std::vector<Node> nodes_;
  std::map<std::tuple<Op, NodeId, NodeId, std::uint64_t>, NodeId> known_;
};

}  // namespace episweep

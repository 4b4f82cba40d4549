#include "host/model/algebra/positivity.hpp"

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <ranges>
#include <set>
#include <vector>

namespace episweep {
namespace {

enum class Sign : std::uint8_t { zero, plus, minus, unknown };

Sign flipped(Sign sign) {
  if (sign == Sign::plus || sign == Sign::minus) {
    return sign == Sign::plus ? Sign::minus : Sign::plus;
  }
  return sign;
}

Sign sign_of_sum(Sign a, Sign b) {
  if (a == Sign::zero || b == Sign::zero) {
    return a == Sign::zero ? b : a;
  }
  return a == b ? a : Sign::unknown;
}

Sign sign_of_product(Sign a, Sign b) {
  if (a == Sign::zero || b == Sign::zero) {
    return Sign::zero;
  }
  if (a == Sign::unknown || b == Sign::unknown) {
    return Sign::unknown;
  }
  return a == b ? Sign::plus : Sign::minus;
}

/// Bounds that are fixed in time, as 1 + a*cos(t) has.
struct Band {
  NodeId centre;
  NodeId radius;
};

class PositivityProof {
 public:
  PositivityProof(Graph& graph, const std::vector<bool>& nonnegative)
      : graph_(graph), nonnegative_(nonnegative), signs_(graph.size()) {}

  /// Whether the rate is at least zero where its state is zero, given the assumptions.
  bool holds_for(NodeId rate, std::size_t state) {
    const NodeIds nodes = graph_.needed_by(NodeIds{rate});
    std::map<NodeId, NodeId> presumed;
    for (const NodeId id : nodes) {
      const Node node = graph_[id];
      const std::optional<Band> band = band_of(id);
      const bool is_sum = node.op == Op::add || node.op == Op::subtract;
      signs_[id] = sign_by_rule(node, state);
      // What is fixed in time, or a season around its mean, is taken to be positive.
      if (band && (graph_.moves(id) ? is_sum : signs_[id] == Sign::unknown)) {
        signs_[id] = Sign::plus;
        presumed[id] = graph_.subtract(band->centre, band->radius);
      }
    }
    std::set<NodeId> matter{rate};
    for (const NodeId id : nodes | std::views::reverse) {
      const Node node = graph_[id];
      if (!matter.contains(id) || signs_[id] == Sign::zero) {
        continue;
      }
      if (presumed.contains(id)) {
        assumptions_.insert(presumed[id]);
      } else if (follows_operands(node)) {
        matter.insert({node.a, node.b});
      }
    }
    return signs_[rate] == Sign::zero || signs_[rate] == Sign::plus;
  }

  /// How many of the assumptions fail.
  NodeId may_dip() {
    NodeId count = graph_.constant(0);
    for (const NodeId assumed : assumptions_) {
      count = graph_.add(count, graph_.make(Op::positive, graph_.negate(assumed)));
    }
    return count;
  }

 private:
  /// Whether the node's sign rests on its operands' signs.
  static bool follows_operands(const Node& node) {
    return node.op == Op::negate || node.op == Op::add || node.op == Op::subtract ||
           node.op == Op::divide || node.op == Op::gate ||
           (node.op == Op::multiply && node.a != node.b);
  }

  [[nodiscard]] Sign sign_by_rule(const Node& node, std::size_t state) const {
    const Sign a = signs_[node.a];
    const Sign b = signs_[node.b];
    if (const auto& function = operation(node.op).function;
        function && function->range.least >= 0) {
      return a == Sign::zero && operation(node.op).value(0, 0) == 0 ? a : Sign::plus;
    }
    switch (node.op) {
      case Op::constant:
        return node.value == 0 ? Sign::zero : (node.value > 0 ? Sign::plus : Sign::minus);
      case Op::state:
        if (node.index == state) {
          return Sign::zero;
        }
        return nonnegative_[node.index] ? Sign::plus : Sign::unknown;
      case Op::negate:
        return flipped(a);
      case Op::add:
        return sign_of_sum(a, b);
      case Op::subtract:
        return sign_of_sum(a, flipped(b));
      case Op::multiply:
      case Op::gate:
        return node.a == node.b && a != Sign::zero ? Sign::plus : sign_of_product(a, b);
      case Op::divide:
        return b == Sign::zero ? Sign::unknown : sign_of_product(a, b);
      case Op::not_below_zero:
        return a == Sign::zero ? a : Sign::plus;
      case Op::positive:
        return Sign::plus;
      default:
        return Sign::unknown;
    }
  }

  /// Operands come first, so theirs are known.
  std::optional<Band> band_of(NodeId id) {
    const auto [place, added] = bands_.try_emplace(id);
    if (added) {
      place->second = new_band(id);
    }
    return place->second;
  }

  std::optional<Band> new_band(NodeId id) {
    const Node node = graph_[id];
    if (!graph_.moves(id)) {
      return Band{id, graph_.constant(0)};
    }
    if (const auto& function = operation(node.op).function) {
      const auto [least, most] = function->range;
      return std::isfinite(most - least) ? std::optional(Band{graph_.constant((least + most) / 2),
                                                              graph_.constant((most - least) / 2)})
                                         : std::nullopt;
    }
    if (operand_count(node.op) == 0) {
      return std::nullopt;
    }
    const std::optional<Band> a = bands_.at(node.a);
    const std::optional<Band> b = bands_.at(node.b);
    if (!a || !b) {
      return std::nullopt;
    }
    if (node.op == Op::add || node.op == Op::subtract) {
      return Band{graph_.make(node.op, a->centre, b->centre), graph_.add(a->radius, b->radius)};
    }
    if (node.op == Op::multiply && !graph_.moves(node.a)) {
      return Band{graph_.multiply(node.a, b->centre),
                  graph_.multiply(graph_.make(Op::magnitude, node.a), b->radius)};
    }
    return std::nullopt;
  }

  Graph& graph_;
  const std::vector<bool>& nonnegative_;
  std::vector<Sign> signs_;
  std::map<NodeId, std::optional<Band>> bands_;
  std::set<NodeId> assumptions_;  // nodes that must not be below zero
};

}  // namespace

NodeId may_turn_negative(Graph& graph, const NodeIds& rates, const std::vector<bool>& nonnegative) {
  PositivityProof proof(graph, nonnegative);
  for (std::size_t i = 0; i < rates.size(); ++i) {
    if (nonnegative[i] && !proof.holds_for(rates[i], i)) {
      return graph.constant(1);
    }
  }
  return proof.may_dip();
}

}  // namespace episweep

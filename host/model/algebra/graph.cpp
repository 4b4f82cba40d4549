#include "host/model/algebra/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/text.hpp"

namespace episweep {

std::optional<double> Graph::constant_value(NodeId id) const {
  return nodes_[id].op == Op::constant ? std::optional(nodes_[id].value) : std::nullopt;
}

NodeId Graph::constant(double value) { return intern({.op = Op::constant, .value = value}); }

NodeId Graph::datum(double value, Data data) {
  return data == Data::none || value == 0 || !std::isfinite(value)
             ? constant(value)
             : append({.op = Op::constant, .value = value, .data = data});
}

/// A condition or a count is known by its value, whatever it comes from.
NodeId Graph::fold(Op op, NodeId a, NodeId b) {
  const double value = operation(op).value(nodes_[a].value, nodes_[b].value);
  const Data data = std::max(nodes_[a].data, nodes_[b].data);
  if (data == Data::none || op == Op::positive || op == Op::floor) {
    return constant(value);
  }
  if ((op == Op::multiply && is(a, 1)) || (op == Op::add && is(a, 0))) {
    return b;
  }
  if (((op == Op::multiply || op == Op::divide) && is(b, 1)) || (op == Op::add && is(b, 0))) {
    return a;
  }
  const auto [place, added] = known_.try_emplace({op, a, b, 0}, 0);
  return added ? place->second = datum(value, data) : place->second;
}

NodeId Graph::leaf(Op op, std::size_t index) {
  return intern({.op = op,
                 .index = static_cast<std::uint32_t>(index),
                 .varies = op == Op::input ? Varies::by_row : Varies::in_time});
}

NodeId Graph::make(Op op, NodeId a, NodeId b) {
  if (operand_count(op) == 1) {
    b = a;
  }
  const Varies varies = std::max(nodes_[a].varies, nodes_[b].varies);
  if (varies == Varies::never) {
    return fold(op, a, b);
  }
  // What changes less often comes first, so that a coefficient is always operand a.
  if ((op == Op::add || op == Op::multiply) &&
      std::pair(nodes_[a].varies, a) > std::pair(nodes_[b].varies, b)) {
    std::swap(a, b);
  }
  if (const auto simpler = simplify(op, a, b)) {
    return *simpler;
  }
  return intern({.op = op,
                 .a = a,
                 .b = b,
                 .varies = varies,
                 .data = std::max(nodes_[a].data, nodes_[b].data)});
}

std::optional<NodeId> Graph::simplify(Op op, NodeId a, NodeId b) {
  switch (op) {
    case Op::negate:
      return nodes_[a].op == Op::negate ? std::optional(nodes_[a].a) : std::nullopt;
    case Op::add:
      return is(a, 0) ? std::optional(b) : std::nullopt;
    case Op::subtract:
      if (is(b, 0)) {
        return a;
      }
      return is(a, 0) ? std::optional(negate(b)) : std::nullopt;
    case Op::multiply:
      if (is(a, 0) || is(a, 1)) {
        return is(a, 0) ? a : b;
      }
      return is(a, -1) ? std::optional(negate(b)) : std::nullopt;
    case Op::divide:
      return is(b, 1) || (is(a, 0) && moves(b)) ? a : as_logistic(a, b);
    case Op::gate:
      if (is(a, 0) || is(a, 1) || is(b, 0)) {
        return is(a, 0) ? a : b;
      }
      return is(b, 1) ? std::optional(a) : std::nullopt;
    case Op::minimum:
    case Op::maximum:
      return a == b ? std::optional(a) : std::nullopt;
    case Op::power:
      return simplify_power(a, b);
    default:
      return std::nullopt;
  }
}

/// Whole powers become products, whose series exist at zero and for negative bases.
std::optional<NodeId> Graph::simplify_power(NodeId base, NodeId exponent) {
  if (moves(exponent) && constant_value(base).value_or(0) > 0) {
    return make(Op::exp, multiply(exponent, make(Op::log, base)));
  }
  const auto value = constant_value(exponent);
  if (value == 0.5) {
    return make(Op::sqrt, base);
  }
  if (!value || *value != std::floor(*value) || std::abs(*value) > 1e6) {
    return std::nullopt;
  }
  NodeId result = constant(1);
  for (auto rest = static_cast<unsigned>(std::abs(*value)); rest != 0; rest /= 2) {
    result = rest % 2 == 1 ? multiply(result, base) : result;
    base = rest > 1 ? multiply(base, base) : base;
  }
  return *value < 0 ? divide(constant(1), result) : result;
}

/// x/(1 + exp(u)) is the usual smooth switch, and its exp overflows far from the switch.
std::optional<NodeId> Graph::as_logistic(NodeId numerator, NodeId denominator) {
  const Node sum = nodes_[denominator];
  if (sum.op != Op::add || !is(sum.a, 1) || nodes_[sum.b].op != Op::exp || !moves(sum.b)) {
    return std::nullopt;
  }
  return multiply(numerator, make(Op::logistic, negate(nodes_[sum.b].a)));
}

NodeId Graph::intern(Node node) {
  const std::uint64_t payload =
      node.op == Op::constant ? std::bit_cast<std::uint64_t>(node.value) : node.index;
  const auto [place, added] = known_.try_emplace({node.op, node.a, node.b, payload}, size());
  return added ? append(node) : place->second;
}

NodeId Graph::append(const Node& node) {
  if (nodes_.size() >= limits::operations) {
    throw InputError("the model has more than the limit of " + count_text(limits::operations) +
                     " distinct operations; make it smaller");
  }
  nodes_.push_back(node);
  return size() - 1;
}

NodeIds Graph::needed_by(std::span<const NodeId> roots,
                         const std::function<bool(NodeId)>& is_given) const {
  std::vector<bool> needed(nodes_.size());
  NodeIds order;
  const auto need = [&](NodeId id) {
    if (!needed[id]) {
      needed[id] = true;
      order.push_back(id);
    }
  };
  std::ranges::for_each(roots, need);
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows
  for (std::size_t next = 0; next < order.size(); ++next) {
    const NodeId id = order[next];
    if (operand_count(nodes_[id].op) > 0 && !(is_given && is_given(id))) {
      need(nodes_[id].a);
      need(nodes_[id].b);
    }
  }
  std::ranges::sort(order);
  return order;
}

bool Graph::uses(std::span<const NodeId> roots, Op op) const {
  return std::ranges::any_of(needed_by(roots), [&](NodeId id) { return nodes_[id].op == op; });
}

NodeIds Graph::substitute(std::span<const NodeId> roots,
                          const std::function<NodeId(NodeId)>& replace,
                          const std::function<NodeId(NodeId)>& revise) {
  NodeIds rebuilt(nodes_.size());
  for (const NodeId id : needed_by(roots)) {
    const Node node = nodes_[id];
    rebuilt[id] =
        operand_count(node.op) == 0 ? replace(id) : make(node.op, rebuilt[node.a], rebuilt[node.b]);
    rebuilt[id] = revise && operand_count(node.op) > 0 ? revise(rebuilt[id]) : rebuilt[id];
  }
  NodeIds result;
  for (const NodeId root : roots) {
    result.push_back(rebuilt[root]);
  }
  return result;
}

}  // namespace episweep

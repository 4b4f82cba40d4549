#include "host/model/algebra/enclosure.hpp"

#include <algorithm>
#include <numbers>
#include <stdexcept>
#include <vector>

namespace episweep {
namespace {

struct Enclosure {
  NodeId low = 0;
  NodeId high = 0;

  [[nodiscard]] bool is_still() const { return low == high; }
};

class Encloser {
 public:
  explicit Encloser(Graph& graph) : graph_(graph) {}

  Enclosure of(const Node& node, Enclosure a, Enclosure b) {
    const Op op = node.op;
    switch (op) {
      case Op::negate:
        return {graph_.negate(a.high), graph_.negate(a.low)};
      case Op::subtract:
        return {graph_.subtract(a.low, b.high), graph_.subtract(a.high, b.low)};
      case Op::multiply:
        return node.a == node.b ? rising(op, sizes_of(a), sizes_of(a)) : over_corners(op, a, b);
      case Op::gate:
        return a.is_still() ? rising(op, a, b) : over_corners(op, a, b);
      case Op::divide:
        return over_corners(op, a,
                            b.is_still() ? b : only_if(sign_of(graph_.multiply(b.low, b.high)), b));
      case Op::power:
        return of_power(a, b);
      case Op::magnitude:
        return sizes_of(a);
      case Op::cosh:
        return rising(op, sizes_of(a), {});
      case Op::sqrt:
      case Op::log:
        return rising(op, {graph_.make(Op::not_below_zero, a.low), a.high}, {});
      case Op::sin:
      case Op::cos:
        return of_wave(op, a);
      case Op::tan:
        return of_tangent(a);
      case Op::add:
      case Op::exp:
      case Op::sinh:
      case Op::tanh:
      case Op::atan:
      case Op::erf:
      case Op::logistic:
      case Op::floor:
      case Op::positive:
      case Op::not_below_zero:
      case Op::minimum:
      case Op::maximum:
      case Op::or_default:
        return rising(op, a, b);
      default:
        // The kernel sees if a function that is new here passes its range.
        const Function::Range range = operation(op).function.value().range;
        return {graph_.constant(range.least), graph_.constant(range.most)};
    }
  }

 private:
  NodeId sign_of(NodeId x) { return graph_.make(Op::positive, x); }

  Enclosure rising(Op op, Enclosure a, Enclosure b) {
    return {graph_.make(op, a.low, b.low), graph_.make(op, a.high, b.high)};
  }

  /// NaN where the condition is 0.
  Enclosure only_if(NodeId condition, Enclosure a) {
    const NodeId one = graph_.divide(condition, condition);
    return rising(Op::multiply, {one, one}, a);
  }

  Enclosure sizes_of(Enclosure a) {
    return {graph_.make(Op::not_below_zero, graph_.make(Op::maximum, a.low, graph_.negate(a.high))),
            graph_.make(Op::maximum, graph_.negate(a.low), a.high)};
  }

  Enclosure over_corners(Op op, Enclosure a, Enclosure b) {
    const auto both = [&](Enclosure x, Enclosure y) {
      return Enclosure{graph_.make(Op::minimum, x.low, y.low),
                       graph_.make(Op::maximum, x.high, y.high)};
    };
    const auto along_b = [&](NodeId x) {
      const NodeId first = graph_.make(op, x, b.low);
      const NodeId second = graph_.make(op, x, b.high);
      return both({first, first}, {second, second});
    };
    return both(along_b(a.low), along_b(a.high));
  }

  /// A base below zero gives either sign, if it gives a number at all.
  Enclosure of_power(Enclosure base, Enclosure exponent) {
    const Enclosure size = over_corners(Op::power, sizes_of(base), exponent);
    const NodeId may_be_negative = sign_of(graph_.negate(base.low));
    return {graph_.subtract(
                size.low, graph_.make(Op::gate, may_be_negative, graph_.add(size.low, size.high))),
            size.high};
  }

  /// Its slope is never over 1.
  Enclosure of_wave(Op op, Enclosure a) {
    const NodeId half = graph_.multiply(graph_.constant(0.5), graph_.subtract(a.high, a.low));
    const NodeId middle = graph_.make(op, graph_.add(a.low, half));
    return {graph_.make(Op::maximum, graph_.constant(-1), graph_.subtract(middle, half)),
            graph_.make(Op::minimum, graph_.constant(1), graph_.add(middle, half))};
  }

  /// Across a pole, and within less than a period, it ends lower than it began.
  Enclosure of_tangent(Enclosure a) {
    const Enclosure ends = rising(Op::tan, a, {});
    const NodeId is_short =
        sign_of(graph_.subtract(graph_.constant(std::numbers::pi), graph_.subtract(a.high, a.low)));
    const NodeId falls = sign_of(graph_.subtract(ends.low, ends.high));
    return only_if(graph_.multiply(is_short, graph_.subtract(graph_.constant(1), falls)), ends);
  }

  Graph& graph_;
};

}  // namespace

NodeIds upper_bounds_in_window(Graph& graph, const NodeIds& roots) {
  std::vector<Enclosure> found(graph.size());
  Encloser encloser(graph);
  for (const NodeId id : graph.needed_by(roots)) {
    const Node node = graph[id];
    if (node.op == Op::time) {
      found[id] = {id, graph.leaf(Op::until)};
    } else if (operand_count(node.op) == 0 ||
               (found[node.a].is_still() && found[node.b].is_still())) {
      found[id] = {id, id};
    } else {
      found[id] = encloser.of(node, found[node.a], found[node.b]);
    }
  }
  NodeIds bounds(roots.size());
  std::ranges::transform(roots, bounds.begin(), [&](NodeId id) { return found[id].high; });
  return bounds;
}

}  // namespace episweep

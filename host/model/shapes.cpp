#include "host/model/shapes.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <tuple>

namespace episweep {
namespace {

/// A denominator may lose this share of itself in a step.
constexpr double share_of_denominator = 0.75;

/// A power whose exponent differs between rows is taken to be this high.
constexpr double unknown_exponent = 1000;

/// The degree of the roots as polynomials in sines and cosines. The nth power of a cosine is a
/// train of pulses, each 1/sqrt(n) wide.
double degree_in_waves(const Graph& graph, const NodeIds& nodes) {
  std::vector<double> degrees(graph.size());
  double highest = 1;
  for (const NodeId id : nodes) {
    const Node node = graph[id];
    if (node.op == Op::sin || node.op == Op::cos) {
      degrees[id] = graph.moves(id) ? 1 : 0;
    } else if (node.op == Op::multiply) {
      degrees[id] = degrees[node.a] + degrees[node.b];
    } else if (node.op == Op::power) {
      const double exponent = std::abs(graph.constant_value(node.b).value_or(unknown_exponent));
      degrees[id] = std::max(degrees[node.a] * exponent, degrees[node.b]);
    } else if (operand_count(node.op) > 0) {
      degrees[id] = std::max(degrees[node.a], degrees[node.b]);
    }
    highest = std::max(highest, degrees[id]);
  }
  return std::min(highest, 1e6);
}

std::optional<Shape> shape_of(const Graph& graph, const Node& node, double angle) {
  switch (node.op) {
    case Op::exp:
    case Op::sinh:
    case Op::cosh:
    case Op::tanh:
    case Op::logistic:
      return Shape{node.a, 4, 0.5};
    case Op::atan:
      return Shape{node.a, 1, 0.5};
    case Op::sin:
    case Op::cos:
    case Op::tan:
      return Shape{node.a, angle, 0};
    case Op::divide:
      return Shape{node.b, 0, share_of_denominator};
    case Op::log:
    case Op::sqrt:
      return Shape{node.a, 0, share_of_denominator};
    case Op::power: {
      const double exponent = graph.constant_value(node.b).value_or(1);
      // A positive power may touch zero, as a seasonal term does, and the steps must get past that.
      return exponent < 0 ? Shape{node.a, 0, share_of_denominator / std::max(1.0, -exponent)}
                          : Shape{node.a, 0x1p-20, share_of_denominator};
    }
    default:
      return std::nullopt;
  }
}

}  // namespace

std::vector<Shape> shapes_in(const Graph& graph, const NodeIds& roots) {
  const NodeIds nodes = graph.needed_by(roots);
  const double angle = 3 / std::sqrt(degree_in_waves(graph, nodes));
  std::vector<Shape> shapes;
  std::set<std::tuple<NodeId, double, double>> known;
  for (const NodeId id : nodes) {
    const auto shape = shape_of(graph, graph[id], angle);
    if (shape && graph.moves(shape->argument) &&
        known.emplace(shape->argument, shape->reach, shape->share).second) {
      shapes.push_back(*shape);
    }
  }
  return shapes;
}

}  // namespace episweep

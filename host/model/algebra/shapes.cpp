#include "host/model/algebra/shapes.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>
#include <vector>

namespace episweep {
namespace {

/// A power whose exponent differs between rows is taken to be this high.
constexpr double unknown_exponent = 1000;

/// The series of a lower power show its pulse from afar.
constexpr double least_high_power = 6;

/// The degree of each node as a polynomial in sines and cosines. The nth power of a cosine is a
/// train of pulses, each 1/sqrt(n) wide.
std::vector<double> degrees_in_waves(const Graph& graph, const NodeIds& nodes) {
  std::vector<double> degrees(graph.size());
  for (const NodeId id : nodes) {
    const Node node = graph[id];
    if (is_wave(node.op)) {
      degrees[id] = graph.moves(id) ? 1 : 0;
    } else if (node.op == Op::multiply) {
      degrees[id] = degrees[node.a] + degrees[node.b];
    } else if (node.op == Op::power) {
      const double exponent = std::abs(graph.constant_value(node.b).value_or(unknown_exponent));
      degrees[id] = std::max(degrees[node.a] * exponent, degrees[node.b]);
    } else if (operand_count(node.op) > 0) {
      degrees[id] = std::max(degrees[node.a], degrees[node.b]);
    }
  }
  return degrees;
}

/// The highest whole power of each base. The graph holds those as products.
std::map<NodeId, double> whole_powers(const Graph& graph, const NodeIds& nodes) {
  std::vector<std::pair<NodeId, double>> as_power(graph.size());
  std::map<NodeId, double> highest;
  for (const NodeId id : nodes) {
    const Node node = graph[id];
    as_power[id] = {id, 1};
    if (node.op == Op::multiply && as_power[node.a].first == as_power[node.b].first) {
      const auto [base, exponent] = as_power[id] = {
          as_power[node.a].first, as_power[node.a].second + as_power[node.b].second};
      highest[base] = std::max(highest[base], exponent);
    }
  }
  return highest;
}

class ShapeFinder {
 public:
  explicit ShapeFinder(Graph& graph) : graph_(graph) {}

  std::vector<Shape> find(const NodeIds& roots) {
    const NodeIds nodes = graph_.needed_by(roots);
    const std::vector<double> degrees = degrees_in_waves(graph_, nodes);
    const double degree = degrees.empty() ? 1 : std::clamp(std::ranges::max(degrees), 1.0, 1e6);
    for (const auto& [base, exponent] : whole_powers(graph_, nodes)) {
      if (exponent >= least_high_power && degrees[base] == 0) {
        add_near_zero(base, exponent);
        add_near_one(base, graph_.constant(exponent));
      }
    }
    for (const NodeId id : nodes) {
      const Node node = graph_[id];
      if (const auto& function = operation(node.op).function) {
        const StepLimit limit = function->step_limit;
        add({node.a, graph_.constant(limit.reach / (limit.is_angle ? std::sqrt(degree) : 1)),
             limit.share});
      } else if (node.op == Op::divide) {
        add({node.b, graph_.constant(0), share_of_denominator});
      } else if (node.op == Op::power) {
        const auto exponent = graph_.constant_value(node.b);
        add_near_zero(node.a, exponent.value_or(1));
        if (!graph_.moves(node.b) && degrees[node.a] == 0 &&
            std::abs(exponent.value_or(unknown_exponent)) >= least_high_power) {
          add_near_one(node.a, node.b);
        }
      }
    }
    return shapes_;
  }

 private:
  void add(const Shape& shape) {
    if (graph_.moves(shape.argument) && known_.insert(shape).second) {
      shapes_.push_back(shape);
    }
  }

  /// A positive power may touch zero, as a seasonal term does, and the steps must get past that.
  void add_near_zero(NodeId base, double exponent) {
    add({base, graph_.constant(exponent < 0 ? 0 : 0x1p-20),
         share_of_denominator / std::max(1.0, -exponent)});
  }

  /// u^n is exp(n log u), and near 1 that exponent is n (u - 1).
  void add_near_one(NodeId base, NodeId exponent) {
    const StepLimit limit = operation(Op::exp).function->step_limit;
    add({base, graph_.divide(graph_.constant(limit.reach), graph_.make(Op::magnitude, exponent)),
         limit.share, 1});
  }

  Graph& graph_;
  std::vector<Shape> shapes_;
  std::set<Shape> known_;
};

}  // namespace

std::vector<Shape> shapes_in(Graph& graph, const NodeIds& roots) {
  return ShapeFinder(graph).find(roots);
}

}  // namespace episweep

#include "host/codegen/expression_writer.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <string_view>
#include <utility>

namespace episweep {
namespace {

std::string leaf_text(const Node& node) {
  static const std::map<Op, std::string> arrays{{Op::input, "in"},
                                                {Op::state, "y"},
                                                {Op::peak, "peak"},
                                                {Op::when, "when"},
                                                {Op::probe, "probe"}};
  if (node.op == Op::r0) {
    return "c[constants - 1]";
  }
  return node.op == Op::time ? "t" : fmt::format("{}[{}]", arrays.at(node.op), node.index);
}

/// One function body. A product that only a sum uses is fused into that sum.
class Body {
 public:
  Body(const Graph& graph, const NodeIds& roots, const NodeIds& nodes, Varies computed)
      : graph_(graph) {
    std::map<NodeId, int> uses;
    for (const NodeId root : roots) {
      ++uses[root];
    }
    for (const NodeId id : nodes) {
      if (graph[id].varies >= computed && operand_count(graph[id].op) > 0) {
        ++uses[graph[id].a];
        ++uses[graph[id].b];
      }
    }
    for (const NodeId id : nodes) {
      const Node node = graph[id];
      if (node.varies < computed || (node.op != Op::add && node.op != Op::subtract)) {
        continue;
      }
      for (const NodeId operand : {node.b, node.a}) {
        if (graph[operand].op == Op::multiply && graph[operand].varies >= computed &&
            uses[operand] == 1) {
          fused_into_[operand] = id;
          break;
        }
      }
    }
  }

  void give(NodeId id, std::string text) { text_[id] = std::move(text); }

  void compute(NodeId id) {
    const Node node = graph_[id];
    if (operand_count(node.op) == 0) {
      give(id, leaf_text(node));
    } else if (node.op == Op::negate) {
      give(id, negated(text_[node.a]));
    } else if (!fused_into_.contains(id)) {
      give(id, fmt::format("v{}", statements_.size()));
      statements_.push_back(fmt::format("const Real {} = {};", text_[id], value_of(node)));
    }
  }

  Code finish(const NodeIds& roots) {
    Code code{std::move(statements_), {}};
    for (const NodeId root : roots) {
      code.values.push_back(text_[root]);
    }
    return code;
  }

 private:
  std::string value_of(const Node& node) {
    const auto signed_b = [&](const std::string& b) { return node.op == Op::add ? b : negated(b); };
    if (fused_into_.contains(node.b)) {
      const Node product = graph_[node.b];
      return fmt::format("mul_add({}, {}, {})", signed_b(text_[product.a]), text_[product.b],
                         text_[node.a]);
    }
    if (fused_into_.contains(node.a)) {
      const Node product = graph_[node.a];
      return fmt::format("mul_add({}, {}, {})", text_[product.a], text_[product.b],
                         signed_b(text_[node.b]));
    }
    const std::string_view name = operation(node.op).name;
    if (operand_count(node.op) == 1) {
      return fmt::format("{}({})", name, text_[node.a]);
    }
    return name.size() == 1 ? fmt::format("{} {} {}", text_[node.a], name, text_[node.b])
                            : fmt::format("{}({}, {})", name, text_[node.a], text_[node.b]);
  }

  const Graph& graph_;
  std::map<NodeId, NodeId> fused_into_;
  std::map<NodeId, std::string> text_;
  Names statements_;
};

}  // namespace

std::string negated(const std::string& operand) {
  return operand.starts_with('-') ? operand.substr(1) : "-" + operand;
}

std::string ExpressionWriter::literal(double value) const {
  const bool single = precision_ == Precision::float32;
  if (std::isnan(value)) {
    return "not_a_number()";
  }
  if (std::isinf(value) || (single && std::abs(value) > std::numeric_limits<float>::max())) {
    return value > 0 ? "infinity()" : "-infinity()";
  }
  std::string digits = single ? number_text(static_cast<float>(value)) : number_text(value);
  if (digits.find_first_of(".e") == std::string::npos) {
    digits += ".0";
  }
  return fmt::format("real({}{})", digits, single ? "F" : "");
}

std::string ExpressionWriter::fixed(NodeId id) {
  const Node node = graph_[id];
  if (node.op == Op::constant) {
    return literal(node.value);
  }
  if (node.op == Op::negate) {
    return negated(fixed(node.a));
  }
  if (node.op == Op::magnitude) {
    return "magnitude(" + fixed(node.a) + ")";
  }
  const auto [slot, added] = slots_.try_emplace(id, row_constants_.size());
  if (added) {
    row_constants_.push_back(id);
  }
  return fmt::format("c[{}]", slot->second);
}

Code ExpressionWriter::moving(const NodeIds& roots) { return write(roots, Varies::in_time); }
Code ExpressionWriter::at_start(const NodeIds& roots) { return write(roots, Varies::by_row); }

Code ExpressionWriter::write(const NodeIds& roots, Varies computed) {
  const auto is_given = [&](NodeId id) { return graph_[id].varies < computed; };
  const NodeIds nodes = graph_.needed_by(roots, is_given);
  Body body(graph_, roots, nodes, computed);
  for (const NodeId id : nodes) {
    if (is_given(id)) {
      body.give(id, fixed(id));
    } else {
      body.compute(id);
    }
  }
  return body.finish(roots);
}

}  // namespace episweep

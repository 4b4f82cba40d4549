#include "host/codegen/expression_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <ranges>
#include <string_view>
#include <utility>
#include <vector>

#include "host/codegen/summands.hpp"

namespace episweep {
namespace {

std::string leaf_text(const Node& node) {
  static const std::map<Op, std::string> arrays{
      {Op::input, "in"},    {Op::state, "y"},       {Op::peak, "peak"},   {Op::when, "when"},
      {Op::probe, "probe"}, {Op::observed, "seen"}, {Op::resting, "rest"}};
  if (node.op == Op::r0) {
    return "c[constants - 1]";
  }
  return node.op == Op::time ? "t" : fmt::format("{}[{}]", arrays.at(node.op), node.index);
}

/// Up to this length, a value with one use is written where it is used. Loops then do more a turn.
constexpr std::size_t longest_inlined = 160;

using IsGiven = std::function<bool(NodeId)>;

/// One function body. A product that only a sum uses is fused into that sum.
class Body {
 public:
  Body(const Graph& graph, const NodeIds& roots, const IsGiven& is_given, LoopWriter* loops)
      : graph_(graph), is_given_(is_given), loops_(loops), uses_(graph.size()) {
    if (loops != nullptr) {
      find_long_sums(roots);
    }
    list_needs(roots);
    for (const NodeId id : nodes_) {
      const Node node = graph[id];
      if (is_given(id) || long_sums_.contains(id) ||
          (node.op != Op::add && node.op != Op::subtract)) {
        continue;
      }
      for (const NodeId operand : {node.b, node.a}) {
        if (graph[operand].op == Op::multiply && !is_given(operand) && uses_[operand] == 1) {
          fused_into_[operand] = id;
          break;
        }
      }
    }
  }

  /// Operands first.
  [[nodiscard]] const NodeIds& nodes() const { return nodes_; }

  void give(NodeId id, std::string text) { text_[id] = std::move(text); }

  void compute(NodeId id) {
    const Node node = graph_[id];
    if (operand_count(node.op) == 0) {
      give(id, leaf_text(node));
    } else if (node.op == Op::negate) {
      give(id, negated(text_[node.a]));
    } else if (long_sums_.contains(id)) {
      write_long_sum(id);
    } else if (fused_into_.contains(id)) {
      return;
    } else if (loops_ == nullptr) {
      give(id, fmt::format("v{}", statements_.size()));
      statements_.push_back(fmt::format("const Real {} = {};", text_[id], value_of(node)));
    } else {
      give(id, "(" + value_of(node) + ")");
      if (uses_[id] > 1 || text_[id].size() > longest_inlined) {
        give(id, fmt::format("v[{}]", place_of(id)));
      }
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
  void find_long_sums(const NodeIds& roots) {
    for (const auto& [id, terms] :
         sums_among(graph_, roots, graph_.needed_by(roots, is_given_), is_given_)) {
      if (terms.size() < long_sum_terms) {
        continue;
      }
      for (const auto& [term, negative] : terms) {
        const Node node = graph_[term];
        const auto weight = node.op == Op::multiply && !is_given_(term)
                                ? graph_.constant_value(node.a)
                                : std::nullopt;
        long_sums_[id][weight ? node.b : term] += weight.value_or(1) * (negative ? -1 : 1);
      }
    }
  }

  void list_needs(const NodeIds& roots) {
    const auto need = [&](NodeId id) {
      if (++uses_[id] == 1) {
        nodes_.push_back(id);
      }
    };
    std::ranges::for_each(roots, need);
    // NOLINTNEXTLINE(modernize-loop-convert): the list grows
    for (std::size_t next = 0; next < nodes_.size(); ++next) {
      const NodeId id = nodes_[next];
      if (const auto sum = long_sums_.find(id); sum != long_sums_.end()) {
        std::ranges::for_each(sum->second | std::views::keys, need);
      } else if (!is_given_(id) && operand_count(graph_[id].op) > 0) {
        need(graph_[id].a);
        need(graph_[id].b);
      }
    }
    std::ranges::sort(nodes_);
  }

  /// In the array `v`, where it puts the node's value if that is not yet there.
  std::size_t place_of(NodeId id) {
    const auto [place, added] = places_.try_emplace(id, places_.size());
    if (added) {
      statements_.push_back(fmt::format("v[{}] = {};", place->second, text_[id]));
    }
    return place->second;
  }

  void write_long_sum(NodeId id) {
    LongSum sum{.array = "v", .start = "real(0)"};
    for (const auto& [term, weight] : long_sums_[id]) {
      sum.weights[place_of(term)] = weight;
    }
    sum.target = places_.emplace(id, places_.size()).first->second;
    give(id, fmt::format("v[{}]", sum.target));
    statements_.push_back(loops_->defer(std::move(sum)));
  }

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
  const IsGiven& is_given_;
  LoopWriter* loops_;
  NodeIds nodes_;
  std::vector<int> uses_;
  std::map<NodeId, std::map<NodeId, double>> long_sums_;  // the weight of each term
  std::map<NodeId, std::size_t> places_;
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
  if (node.op == Op::constant && node.data != Data::none) {
    const auto [place, added] = numbers_.try_emplace(id, tables_.numbers.size());
    tables_.numbers.insert(tables_.numbers.end(), added ? 1 : 0, node.value);
    return fmt::format("real(tables.numbers[{}])", place->second);
  }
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

Code ExpressionWriter::moving(const NodeIds& roots) {
  return write(roots, Varies::in_time, loops_);
}

Code ExpressionWriter::at_start(const NodeIds& roots) {
  return write(roots, Varies::by_row, loops_);
}

Code ExpressionWriter::moving_in_block(const NodeIds& roots) {
  return write(roots, Varies::in_time, nullptr);
}

Code ExpressionWriter::at_start_in_block(const NodeIds& roots) {
  return write(roots, Varies::by_row, nullptr);
}

Code ExpressionWriter::write(const NodeIds& roots, Varies computed, LoopWriter* loops) {
  // A large model's row does not keep a constant for each entry of a matrix.
  const IsGiven is_given = [&](NodeId id) {
    const Node node = graph_[id];
    return node.varies < computed &&
           (loops_ == nullptr || node.varies == Varies::never || node.data != Data::matrix);
  };
  Body body(graph_, roots, is_given, loops);
  for (const NodeId id : body.nodes()) {
    if (is_given(id)) {
      body.give(id, fixed(id));
    } else {
      body.compute(id);
    }
  }
  return body.finish(roots);
}

}  // namespace episweep

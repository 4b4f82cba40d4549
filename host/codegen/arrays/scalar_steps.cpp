#include "host/codegen/arrays/scalar_steps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/codegen/summands.hpp"

namespace episweep {
namespace {

using IsGiven = std::function<bool(NodeId)>;

std::map<NodeId, Weights> long_sums_among(const Graph& graph, const NodeIds& roots,
                                          const IsGiven& is_given) {
  std::map<NodeId, Weights> sums;
  for (const auto& [id, terms] :
       sums_among(graph, roots, graph.needed_by(roots, is_given), is_given)) {
    Weights weights;
    std::size_t entries = 0;
    for (const auto& [term, negative] : terms) {
      const Node node = graph[term];
      const auto weight =
          node.op == Op::multiply && !is_given(term) ? graph.constant_value(node.a) : std::nullopt;
      weights[weight ? node.b : term] += weight.value_or(1) * (negative ? -1 : 1);
      entries += weight && graph[node.a].data == Data::matrix ? 1U : 0U;
    }
    if (terms.size() >= long_sum_terms || entries >= long_sum_entries) {
      sums[id] = std::move(weights);
    }
  }
  return sums;
}

void fuse_products(ScalarSteps& steps, const std::map<std::size_t, int>& uses) {
  const auto can_fuse = [&](std::size_t id) {
    const auto found = steps.find(id);
    return found != steps.end() && found->second.op == Op::multiply && uses.at(id) == 1;
  };
  for (auto& [id, step] : steps) {
    const bool adds =
        step.form == ScalarStep::Form::plain && (step.op == Op::add || step.op == Op::subtract);
    if (adds && std::ranges::any_of(step.operands, can_fuse)) {
      const bool last = can_fuse(step.operands[1]);
      const Items factors = steps.extract(step.operands[last ? 1 : 0]).mapped().operands;
      step.form = last ? ScalarStep::Form::product_last : ScalarStep::Form::product_first;
      step.operands = {factors[0], factors[1], step.operands[last ? 0 : 1]};
    }
  }
}

}  // namespace

std::string negated(const std::string& operand) {
  return operand.starts_with('-') ? operand.substr(1) : "-" + operand;
}

std::string ScalarStep::text(const Names& of_operands) const {
  const auto with_sign = [&](std::size_t i, bool counts) {
    return counts && op == Op::subtract ? negated(of_operands[i]) : of_operands[i];
  };
  if (form != Form::plain) {
    return fmt::format("mul_add({}, {}, {})", with_sign(0, form == Form::product_last),
                       of_operands[1], with_sign(2, form == Form::product_first));
  }
  if (op == Op::negate) {
    return negated(of_operands[0]);
  }
  const std::string_view name = operation(op).name;
  return name.size() == 1 ? fmt::format("{} {} {}", of_operands[0], name, of_operands[1])
                          : fmt::format("{}({})", name, joined(of_operands));
}

ScalarSteps scalar_steps(const Graph& graph, const NodeIds& roots, const IsGiven& is_given,
                         const Likeness* likeness, bool with_long_sums) {
  auto sums =
      with_long_sums ? long_sums_among(graph, roots, is_given) : std::map<NodeId, Weights>{};
  ScalarSteps steps;
  std::map<std::size_t, int> uses;
  for (Items open(roots.begin(), roots.end()); !open.empty();) {
    const auto id = static_cast<NodeId>(open.back());
    open.pop_back();
    const Node node = graph[id];
    if (++uses[id] > 1 || is_given(id) || operand_count(node.op) == 0) {
      continue;
    }
    ScalarStep& step = steps[id] = {.op = node.op, .operands = {node.a, node.b}};
    step.operands.resize(static_cast<std::size_t>(operand_count(node.op)));
    if (const auto sum = sums.find(id); sum != sums.end()) {
      step = {.op = Op::add, .form = ScalarStep::Form::long_sum, .weights = std::move(sum->second)};
      for (const auto& [term, weight] : step.weights) {
        step.operands.push_back(term);
      }
    } else if (likeness != nullptr && (node.op == Op::add || node.op == Op::multiply)) {
      sort_by(step.operands, [&](std::size_t one) {
        return is_given(static_cast<NodeId>(one)) ? 0 : likeness->form(one);
      });
    }
    open.insert(open.end(), step.operands.begin(), step.operands.end());
  }
  fuse_products(steps, uses);
  for (auto& [id, step] : steps) {
    // Height 1 is left for copies of what is given.
    step.height = 2;
    for (const std::size_t operand : step.operands) {
      const auto found = steps.find(operand);
      step.height = std::max(step.height, found == steps.end() ? 0 : found->second.height + 1);
    }
  }
  return steps;
}

}  // namespace episweep

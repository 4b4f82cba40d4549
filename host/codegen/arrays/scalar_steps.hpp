// The operations that compute some nodes of a graph, as a kernel does them.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "host/codegen/arrays/likeness.hpp"
#include "host/codegen/arrays/matrix_product.hpp"
#include "host/codegen/arrays/packer.hpp"
#include "host/model/algebra/graph.hpp"

namespace episweep {

struct ScalarStep {
  /// A product that only a sum uses is fused into it. Its factors are then the first two operands.
  enum class Form : std::uint8_t { plain, product_first, product_last, long_sum };

  Op op = Op::constant;
  Form form = Form::plain;
  Items operands;
  Weights weights;  // of a long sum's operands
  std::size_t height = 0;

  [[nodiscard]] Key kind() const {
    return {static_cast<std::uint64_t>(op), static_cast<std::uint64_t>(form)};
  }

  /// As C++, unless it is a long sum.
  [[nodiscard]] std::string text(const Names& of_operands) const;
};

/// By node. There are none for leaves, or for what is given.
using ScalarSteps = std::map<std::size_t, ScalarStep>;

/// With a `likeness`, operands that can change places stand in the same order in every group.
ScalarSteps scalar_steps(const Graph& graph, const NodeIds& roots,
                         const std::function<bool(NodeId)>& is_given, const Likeness* likeness,
                         bool with_long_sums);

/// -x, without a double minus.
std::string negated(const std::string& operand);

}  // namespace episweep

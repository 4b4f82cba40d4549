// Writes the bounds by which mixed precision knows whether float32 will do for a step.
#pragma once

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/recurrences.hpp"

namespace episweep {

/// The body of `flow_sizes`, which kernels/model_contract.hpp describes.
Names flow_sizes(const Graph& graph, const Recurrences& recurrences, int wide_order,
                 ExpressionWriter& expressions);

}  // namespace episweep

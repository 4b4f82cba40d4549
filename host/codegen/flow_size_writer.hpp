// Writes the bounds by which mixed precision knows whether float32 will do for a step.
#pragma once

#include "host/codegen/arrays/series_arrays.hpp"
#include "host/codegen/expression_writer.hpp"

namespace episweep {

/// The body of `flow_sizes`, which kernels/model_contract.hpp describes.
Names flow_sizes(const LoweredProblem& lowered, const SeriesArrays& arrays, int wide_order,
                 ExpressionWriter& expressions);

}  // namespace episweep

// Writes the Jacobian and its pattern of zeros, for kernels/methods/rosenbrock.hpp.
#pragma once

#include <cstddef>

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/members.hpp"
#include "host/model/algebra/graph.hpp"

namespace episweep {

/// `slopes` holds the rates' derivatives as [rate][state], and then by the time.
void write_jacobian(const Graph& graph, const NodeIds& slopes, std::size_t states,
                    ExpressionWriter& expressions, Members& members);

}  // namespace episweep

// Rewrites long sums over a matrix so that its entries alone are their coefficients.
//
// sum(b, beta*C[a, b]*S[a]*I[b]/N[b]) becomes beta*S[a]*sum(b, C[a, b]*(I[b]/N[b])). So a row keeps
// no constant, and a step takes no convolution, for each entry of the matrix.
#pragma once

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// The roots have their coefficients first (see factoring.hpp), and so have the results, but that
/// an entry of a matrix stays apart from a coefficient that differs between rows.
NodeIds with_matrices_apart(Graph& graph, const NodeIds& roots);

}  // namespace episweep

// Pulls the factors that are constant in time to the front of products and quotients.
#pragma once

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// b*S*I/N becomes (b/N)*(S*I): the coefficient is computed once a row, and S*I can be shared.
/// Sums are left as written.
NodeIds with_coefficients_first(Graph& graph, const NodeIds& roots);

}  // namespace episweep

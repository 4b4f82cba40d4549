// Proves that states cannot fall below zero, so that steps need not be searched for dips.
#pragma once

#include <vector>

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// A node that is fixed in time. Where it is 0, no rate of a `nonnegative` state is below zero
/// while that state is zero and the others are not below it. That is so for most models, provided
/// that their parameters are not negative, and the node tests those.
NodeId may_turn_negative(Graph& graph, const NodeIds& rates, const std::vector<bool>& nonnegative);

}  // namespace episweep

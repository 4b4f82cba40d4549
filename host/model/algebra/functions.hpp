// The functions and conditions of the model language, as graph nodes. A condition is 1 or 0.
#pragma once

#include <string_view>

#include "host/model/algebra/graph.hpp"
#include "host/model/reading/syntax.hpp"
#include "host/support/text.hpp"

namespace episweep {

const Names& function_names();

/// Fails, pointing at the call, if the function cannot take these arguments.
NodeId call_function(Graph& graph, const Syntax& call, const NodeIds& arguments);

/// `sign` is <, <=, >, >=, == or !=.
NodeId compared(Graph& graph, std::string_view sign, NodeId left, NodeId right);

/// b - a for the gap a - b, spelled as `compared` would.
NodeId reversed(Graph& graph, NodeId gap);

/// The condition under which a minimum or a maximum is its second operand.
NodeId takes_second(Graph& graph, const Node& extreme);

/// Any value but 0 counts as true.
NodeId as_condition(Graph& graph, NodeId value);
NodeId opposite(Graph& graph, NodeId condition);

/// The condition that a value is not NaN.
NodeId is_number(Graph& graph, NodeId value);

/// The branch that is not taken has no effect, even where it is undefined.
NodeId chosen(Graph& graph, NodeId condition, NodeId if_true, NodeId if_false);

}  // namespace episweep

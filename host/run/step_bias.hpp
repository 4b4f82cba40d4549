// How far the step of euler_multinomial moves the means of a sweep's outputs.
#pragma once

#include "host/engine/compiled_problem.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// Solves some of the design's rows again with a shorter step. It notes the largest change, or
/// warns of it. It does nothing for another method.
void tell_of_step_bias(CompiledProblem& compiled, const Context& context);

}  // namespace episweep

// The CPU back end: a block at a time on each thread, a row in each vector lane.
#pragma once

#include <memory>

#include "host/backend/backend.hpp"

namespace episweep {

std::unique_ptr<Backend> make_cpu_backend(const LoweredProblem& lowered, OptimizeFor goal,
                                          const Context& context);

}  // namespace episweep

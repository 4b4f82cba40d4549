// The CUDA back end: every stream of every chosen GPU draws blocks from the pipeline's one queue.
#pragma once

#include <memory>
#include <vector>

#include "host/backend/backend.hpp"

namespace episweep {

/// `numbers` picks among the visible GPUs; empty means all. Throws an EnvironmentError that says
/// why if they cannot be used. The problem must outlive the back end.
std::unique_ptr<Backend> make_cuda_backend(const Problem& problem, std::vector<int> numbers);

}  // namespace episweep

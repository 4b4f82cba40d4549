// The CUDA back end: every stream of every chosen GPU draws blocks from the pipeline's one queue.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "host/backend/backend.hpp"

namespace episweep {

/// Of those that are visible. Throws as `make_cuda_backend` does.
std::size_t count_gpus();

/// `numbers` picks among the visible GPUs; empty means all. Throws an EnvironmentError that says
/// why if they cannot be used. The problem must outlive the back end.
std::unique_ptr<Backend> make_cuda_backend(const Problem& problem, std::vector<int> numbers);

}  // namespace episweep

// The CUDA back end: every stream of every chosen GPU draws blocks from the engine's one queue.
#pragma once

#include <memory>
#include <vector>

#include "host/backend/backend.hpp"
#include "host/backend/cuda/driver.hpp"

namespace episweep {

/// The context's devices, or else this process's share of the visible ones.
std::vector<cuda::Gpu> chosen_gpus(const Context& context);

/// On those. Throws an EnvironmentError that says why, if one that the context names cannot be
/// used, or if none can.
std::unique_ptr<Backend> make_cuda_backend(const LoweredProblem& lowered, const Context& context);

}  // namespace episweep

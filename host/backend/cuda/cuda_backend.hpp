// The CUDA back end: every stream of every chosen GPU draws blocks from the engine's one queue.
#pragma once

#include <memory>

#include "host/backend/backend.hpp"

namespace episweep {

/// On the context's devices. Throws an EnvironmentError that says why if they cannot be used.
std::unique_ptr<Backend> make_cuda_backend(const LoweredSweep& lowered, const Draws& draws,
                                           const Context& context);

}  // namespace episweep

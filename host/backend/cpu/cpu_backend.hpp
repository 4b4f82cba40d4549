// The CPU back end: a block at a time on each thread, a row in each vector lane.
#pragma once

#include <memory>

#include "host/backend/backend.hpp"

namespace episweep {

/// The problem must outlive the back end.
std::unique_ptr<Backend> make_cpu_backend(const Problem& problem, int threads);

/// The kernel that the back end runs for a sweep.
KernelPlan plan_cpu_kernel(const Problem& problem);

}  // namespace episweep

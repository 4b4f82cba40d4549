// Chooses the back end for a problem, and makes it.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>

#include "host/backend/backend.hpp"
#include "host/backend/workload.hpp"
#include "host/codegen/lowered_problem.hpp"
#include "host/design/draws.hpp"
#include "host/support/errors.hpp"

namespace episweep {

/// A GPU was asked for, and none can be used.
struct NoUsableGpu : EnvironmentError {
  explicit NoUsableGpu(const std::string& reason);
  std::runtime_error cause;
};

struct ChosenBackend {
  std::unique_ptr<Backend> backend;
  std::string choice;  // its name, and why it was taken if it was not asked for
};

/// On the context's target; or if that names none, where the whole workload should end sooner. The
/// choice times nothing, so it is the same each time.
ChosenBackend choose_backend(const LoweredProblem& lowered, const Draws& draws,
                             const Workload& workload, const Context& context);

}  // namespace episweep

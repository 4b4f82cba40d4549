// Chooses the back end for a problem, and makes it.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>

#include "host/backend/backend.hpp"
#include "host/codegen/lowered_problem.hpp"
#include "host/design/draws.hpp"
#include "host/support/errors.hpp"

namespace episweep {

/// A GPU was asked for, and none can be used.
struct NoUsableGpu : EnvironmentError {
  explicit NoUsableGpu(const std::string& reason);
  std::runtime_error cause;
};

/// What a problem is compiled for.
struct Workload {
  OptimizeFor goal = OptimizeFor::compile_time;
  std::uint64_t rows = 1;  // about how many are solved at once
  Design design;           // if the rows are a design's, a GPU derives them by itself

  /// For solving each of its rows once.
  static Workload of(const Design& design) {
    // Fewer rows are solved sooner by the kernel that compiles fast.
    const bool is_long = design.rows() >= 1000;
    return {is_long ? OptimizeFor::speed : OptimizeFor::compile_time, design.rows(), design};
  }
};

struct ChosenBackend {
  std::unique_ptr<Backend> backend;
  std::string choice;  // its name, and why it was taken if it was not asked for
};

/// On the context's target; or if that names none, where the problem should be faster. The estimate
/// times nothing, so it is the same each time.
ChosenBackend choose_backend(const LoweredProblem& lowered, const Draws& draws,
                             const Workload& workload, const Context& context);

}  // namespace episweep

// What a kernel reads at run time besides its rows. Changing it compiles nothing.
#pragma once

#include <cstddef>
#include <vector>

#include "host/codegen/lowered_problem.hpp"
#include "kernels/launch.hpp"

namespace episweep {

using RuntimeSettings = kernel::SettingsIn<double>;

/// `solver` takes the place of the problem's own, and so does any `other_span`.
RuntimeSettings runtime_settings(const LoweredProblem& lowered, const Solver& solver,
                                 std::optional<double> other_span = {});

/// What kernel::SharedData points at, but for the paths, which come with each request.
struct SharedBuffers {
  explicit SharedBuffers(const LoweredProblem& lowered);

  /// `place` gives a buffer's address where the kernel runs.
  template <class Place>
  [[nodiscard]] kernel::SharedData placed(Place place) const {
    return {place(save_times), place(tables), place(observations), nullptr};
  }

  [[nodiscard]] kernel::SharedData in_place() const {
    return placed([](const auto& buffer) { return buffer.data(); });
  }

  std::vector<std::byte> save_times;
  std::vector<std::byte> tables;
  std::vector<std::byte> observations;
};

}  // namespace episweep

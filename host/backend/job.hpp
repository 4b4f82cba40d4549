// What a kernel needs to know at run time, and the memory of one batch of rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "host/sweep/draws.hpp"
#include "host/sweep/system.hpp"
#include "kernels/launch.hpp"

namespace episweep {

/// Where the parts of a batch lie in one piece of memory. It is the same on the host and on a GPU.
struct BatchLayout {
  RowRange rows;
  std::uint64_t kept_rows = 0;
  std::size_t inputs = 0;
  std::size_t outputs = 0;
  std::size_t trajectories = 0;
  std::size_t status = 0;
  std::size_t bytes = 0;
};

struct Batch {
  BatchLayout layout;
  std::byte* memory = nullptr;
};

/// Tolerances, steps and times are no part of a kernel, so changing them compiles nothing.
class Job {
 public:
  /// `solver` takes the place of the sweep's own.
  Job(const Sweep& sweep, const Solver& solver, const System& system);

  /// Lets `nonnegative` states go below zero.
  void allow_negative();

  [[nodiscard]] BatchLayout layout(RowRange rows) const;

  /// Enough for any batch of this many rows.
  [[nodiscard]] std::size_t most_bytes(std::uint64_t rows) const;

  /// `memory` and `save_times` are addresses where the kernel runs.
  [[nodiscard]] kernel::Launch launch(const BatchLayout& layout, std::uintptr_t memory,
                                      std::uintptr_t save_times) const;

  /// In the kernel's precision, and followed by the model's tables.
  [[nodiscard]] std::span<const std::byte> save_times() const { return save_times_; }

  [[nodiscard]] double max_step() const { return settings_.max_step; }

 private:
  [[nodiscard]] BatchLayout layout(RowRange rows, std::uint64_t kept_rows) const;

  kernel::SettingsIn<double> settings_{};
  std::vector<std::byte> save_times_;
  std::size_t number_bytes_;
  std::size_t inputs_;
  std::size_t outputs_;
  std::size_t trajectories_;
  std::uint64_t samples_;
  std::uint64_t keep_;
};

}  // namespace episweep

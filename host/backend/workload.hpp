// What a problem is compiled for.
#pragma once

#include <cstdint>

#include "host/codegen/kernel_plan.hpp"
#include "host/design/beginnings.hpp"

namespace episweep {

struct Workload {
  OptimizeFor goal = OptimizeFor::compile_time;
  std::uint64_t rows = 1;   // about how many are solved in one call
  Design design;            // if the rows are a design's, a GPU derives them by itself
  std::uint64_t calls = 1;  // about how many there are
  double stored_bytes = 0;  // that go to a disk meanwhile
  AxisSet late_axes =
      0;                 // along which the design's rows share what comes before the problem's fork
  double work_left = 1;  // the share that is then left to solve

  /// For solving each of its rows once.
  static Workload of(const Design& design) {
    // Fewer rows are solved sooner by the kernel that compiles fast.
    const bool is_long = design.rows() >= 1000;
    return {is_long ? OptimizeFor::speed : OptimizeFor::compile_time, design.rows(), design};
  }

  /// For a search or a sampler, which picks each call's rows by the results of the last.
  static Workload of_search(std::uint64_t rows) {
    constexpr std::uint64_t usual_calls = 50;
    return {.goal = OptimizeFor::speed, .rows = rows, .calls = usual_calls};
  }
};

}  // namespace episweep

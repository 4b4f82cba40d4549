// Puts the kernel headers, a model struct and the entry points together as one source file.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "host/codegen/kernel_plan.hpp"

namespace episweep {

// The names that a compiled kernel exports. It has one solver for each of its method's steppers.
constexpr std::array<const char*, 3> solve_symbols{"episweep_solve", "episweep_second",
                                                   "episweep_third"};
constexpr const char* transform_symbol = "episweep_transform";
constexpr const char* load_symbol = "episweep_load";  // if it has tables
constexpr const char* draw_symbol = "episweep_draw";
constexpr const char* row_bytes_symbol = "episweep_row_bytes";
constexpr const char* beginning_symbol = "episweep_beginning_words";  // if it has a fork

/// Those of a GPU that add up its rows. Each calls the function of entry/cuda_sums.hpp that is
/// named after it.
enum class SummingStage : std::uint8_t { measure, total, count, add_groups };
constexpr std::array<const char*, 4> summing_symbols{"episweep_measure", "episweep_total",
                                                     "episweep_count", "episweep_add_groups"};

/// Threads in a CUDA block. Few, so that blocks of many registers still fill a multiprocessor.
constexpr unsigned cuda_block_threads = 64;

struct KernelSource {
  std::string text;               // it includes no other file
  std::vector<std::byte> tables;  // for `load_symbol`, unless there are none
};

KernelSource kernel_source(const LoweredProblem& lowered, const KernelPlan& plan);

}  // namespace episweep

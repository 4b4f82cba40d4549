// Compiles a problem's kernel for one kind of GPU, through the cache.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "host/backend/cuda/nvrtc.hpp"
#include "host/codegen/kernel_plan.hpp"

namespace episweep {

/// What the compiler reports of the solver, for one thread.
struct Resources {
  int registers = 0;
  int spilled_bytes = 0;
  int stack_bytes = 0;
};

struct DeviceCode {
  KernelPlan plan;
  std::vector<std::byte> tables;
  std::optional<Resources> resources;  // known only for a cubin
  std::string ptx;
  std::string cubin;  // empty for a GPU that is newer than NVRTC

  [[nodiscard]] const std::string& image() const { return cubin.empty() ? ptx : cubin; }
};

/// Reads "sm_80" as 80.
int gpu_architecture_named(const std::string& name);

/// The code is such that a driver of `driver_version`, if given, can load it.
DeviceCode compile_for_gpu(const LoweredProblem& lowered, int architecture,
                           std::optional<int> driver_version, const Context& context);

/// The share of a multiprocessor's threads that this many registers leave room for.
double occupancy(int registers, int architecture);

}  // namespace episweep

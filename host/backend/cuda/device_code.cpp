#include "host/backend/cuda/device_code.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <iterator>
#include <sstream>
#include <string_view>
#include <utility>

#include "host/backend/cache.hpp"
#include "host/backend/slow_compile_note.hpp"
#include "host/codegen/kernel_source.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

constexpr int first_nvrtc_with_a_cache = 12090;

/// From the solver's part of ptxas's report. There is none for PTX, nor from NVRTC's own cache.
std::optional<Resources> reported_resources(std::string_view log) {
  const auto solver = log.find(fmt::format("Function properties for {}", solve_symbols[0]));
  const auto number_before = [&](std::string_view words) -> std::optional<double> {
    const auto after = log.find(words, solver);
    if (after == std::string_view::npos) {
      return std::nullopt;
    }
    const std::size_t from = log.find_last_not_of("0123456789", after - 1) + 1;
    return parse_number(log.substr(from, after - from));
  };
  const auto registers = number_before(" registers");
  if (!registers) {
    return std::nullopt;
  }
  return Resources{static_cast<int>(*registers),
                   static_cast<int>(number_before(" bytes spill stores").value_or(0)),
                   static_cast<int>(number_before(" bytes stack frame").value_or(0))};
}

std::string serialised(const DeviceCode& code) {
  const Resources resources = code.resources.value_or(Resources{});
  return fmt::format("{} {} {} {}\n", resources.registers, resources.spilled_bytes,
                     resources.stack_bytes, code.ptx.size()) +
         code.ptx + code.cubin;
}

DeviceCode deserialised(DeviceCode code, const std::string& bytes) {
  const std::size_t body = bytes.find('\n') + 1;
  Resources resources;
  std::size_t ptx_size = 0;
  std::istringstream(bytes.substr(0, body)) >> resources.registers >> resources.spilled_bytes >>
      resources.stack_bytes >> ptx_size;
  code.ptx = bytes.substr(body, ptx_size);
  code.cubin = bytes.substr(body + ptx_size);
  code.resources = resources.registers == 0 ? std::nullopt : std::optional(resources);
  return code;
}

/// Fusing is spelt out in the kernels, as on the CPU. Line information costs no speed, lets a
/// profiler show the source, and keeps the PTX inside the cubin. NVRTC takes a generic lambda for
/// host code unless the device is the default.
Names common_options(const KernelPlan& plan) {
  Names options{"-std=c++17", "--fmad=false", "--ftz=true", "-lineinfo", "-default-device", "-w"};
  if (plan.most_registers > 0) {
    options.push_back(fmt::format("--maxrregcount={}", plan.most_registers));
  }
  return options;
}

/// A cubin runs on any driver of its major version; PTX needs a driver as new as its compiler.
Names target_options(const Nvrtc& nvrtc, int architecture, std::optional<int> driver) {
  const auto& known = nvrtc.architectures();
  const bool native = std::ranges::binary_search(known, architecture);
  const std::string version = cuda_version_text(nvrtc.version());
  if (architecture < known.front()) {
    throw EnvironmentError(fmt::format(
        "NVRTC {} compiles for sm_{} and newer, not for sm_{}; install CUDA 12 for this GPU",
        version, known.front(), architecture));
  }
  if (driver && (native ? nvrtc.version() / 1000 > *driver / 1000 : nvrtc.version() > *driver)) {
    throw EnvironmentError(
        fmt::format("the driver supports CUDA {0}, which is older than NVRTC {1}; update the "
                    "driver, or install the CUDA {0} Toolkit",
                    cuda_version_text(*driver), version));
  }
  if (native) {
    return {fmt::format("-arch=sm_{}", architecture), "--ptxas-options=-v"};
  }
  return {fmt::format("-arch=compute_{}", *(std::ranges::lower_bound(known, architecture) - 1))};
}

}  // namespace

int gpu_architecture_named(const std::string& name) {
  int number = 0;
  const char* end = name.data() + name.size();
  if (!name.starts_with("sm_") || std::from_chars(name.data() + 3, end, number).ptr != end ||
      number < 10) {
    throw InputError("unknown GPU architecture '" + name + "'; write it like sm_80");
  }
  return number;
}

DeviceCode compile_for_gpu(const LoweredProblem& lowered, int architecture,
                           std::optional<int> driver_version, const Context& context) {
  const KernelPlan plan = plan_for_gpu(lowered, architecture);
  const KernelSource source = kernel_source(lowered, plan);
  const auto recipe = [&](int major) {
    return fmt::format("nvrtc {} sm_{} {}\n{}", major, architecture,
                       joined(common_options(plan), " "), source.text);
  };
  const int newest = std::min(driver_version.value_or(99'000) / 1000, newest_cuda_major);
  for (int major = newest; major >= oldest_cuda_major; --major) {
    if (const auto cached = cache_find(recipe(major), context)) {
      return deserialised({plan, source.tables}, *cached);
    }
  }
  // One that is too new for the driver is still loaded, so that the error can name both versions.
  std::string failure;
  auto nvrtc = Nvrtc::load(newest, failure);
  nvrtc = nvrtc ? nvrtc : Nvrtc::load(newest_cuda_major, failure);
  if (!nvrtc) {
    throw EnvironmentError(fmt::format(
        "{}; or fill the cache in '{}' from a machine that has it, with `episweep compile SWEEP "
        "--backend cuda --arch sm_{}`",
        failure, context.cache.folder.string(), architecture));
  }
  if (architecture < nvrtc->architectures().front()) {
    const auto older = Nvrtc::load(oldest_cuda_major, failure);
    nvrtc = older ? older : nvrtc;
  }
  Names options = target_options(*nvrtc, architecture, driver_version);
  std::ranges::copy(common_options(plan), std::back_inserter(options));
  if (nvrtc->version() >= first_nvrtc_with_a_cache) {
    options.emplace_back("--no-cache");
  }
  const SlowCompileNote note("NVRTC", context);
  NvrtcOutput output = nvrtc->compile(source.text, options);
  context.throw_if_stopped();
  DeviceCode code{plan, source.tables, reported_resources(output.log), std::move(output.ptx),
                  std::move(output.cubin)};
  cache_store(recipe(nvrtc->version() / 1000), serialised(code), context);
  return code;
}

/// By the rules of cuda_occupancy.h: each quarter of a multiprocessor has 16,384 registers, which
/// it gives to warps in units of 256.
double occupancy(int registers, int architecture) {
  const int a_warp = (std::max(registers, 1) * 32 + 255) / 256 * 256;
  int most_warps = architecture % 10 == 0 || architecture == 103 ? 64 : 48;
  most_warps = architecture >= 110 ? 48 : most_warps;
  most_warps = architecture == 75 ? 32 : most_warps;
  return static_cast<double>(std::min(16384 / a_warp * 4, most_warps)) / most_warps;
}

}  // namespace episweep

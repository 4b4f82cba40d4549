#include <fmt/core.h>

#include <cstdint>
#include <cstdio>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/analysis/engine.hpp"
#include "host/backend/cache.hpp"
#include "host/backend/cpu/compiler.hpp"
#include "host/backend/cuda/driver.hpp"
#include "host/backend/cuda/nvrtc.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/table.hpp"
#include "host/run/describe.hpp"
#include "host/run/self_test.hpp"
#include "host/support/threads.hpp"

namespace episweep::cli {
namespace {

void line(std::string_view subject, std::string_view finding) {
  print(fmt::format("{:<22}{}\n", fmt::format("{}:", subject), finding));
  std::fflush(stdout);
}

void describe_host() {
  line("episweep", program_version());
  const auto compiler = find_compiler();
  line("compiler", compiler ? compiler->string() + ", " +
                                  split(run_program({*compiler, "--version"}).output, '\n')[0]
                            : "none; install g++ or clang++, or name one in EPISWEEP_CXX");
  const Processor processor = usable_processors().front();
  line("vector width",
       fmt::format("{} bits ({}): {} rows at once in float64", 8 * processor.vector_bytes,
                   processor.name, processor.vector_bytes / sizeof(double)));
  line("threads", std::to_string(allowed_threads()));
  line("cache", cache_folder().string());
  std::string failure;
  const auto nvrtc = Nvrtc::load(newest_cuda_major, failure);
  line("NVRTC", nvrtc ? fmt::format("{}, for sm_{} to sm_{}", cuda_version_text(nvrtc->version()),
                                    nvrtc->architectures().front(), nvrtc->architectures().back())
                      : failure);
}

std::vector<cuda::Gpu> describe_gpus() {
  try {
    const cuda::Driver& driver = cuda::Driver::get();
    line("driver", "supports CUDA " + cuda_version_text(driver.version));
    for (const cuda::Gpu& gpu : driver.gpus) {
      line(fmt::format("GPU {}", gpu.number),
           fmt::format("{}, sm_{}, {}, {}", gpu.name, gpu.architecture,
                       counted(static_cast<std::uint64_t>(gpu.multiprocessors), "multiprocessor"),
                       bytes_text(static_cast<double>(gpu.memory))));
    }
    return driver.gpus;
  } catch (const EnvironmentError& error) {
    line("driver", error.what());
    line("GPUs", "none usable");
    return {};
  }
}

bool passes(const std::string& subject, const std::function<double()>& error_of) {
  try {
    const double error = error_of();
    const bool sound = error <= self_test_tolerance;
    line(subject,
         fmt::format("{}, with a relative error of {:.2g}", sound ? "ok" : "FAILED", error));
    return sound;
  } catch (const EnvironmentError& error) {
    line(subject, fmt::format("FAILED: {}", error.what()));
    return false;
  }
}

void do_doctor(const Arguments& /*arguments*/) {
  describe_host();
  const std::vector<cuda::Gpu> gpus = describe_gpus();
  bool sound = passes("self-test, cpu", [] { return self_test_error(std::nullopt); });
  for (const cuda::Gpu& gpu : gpus) {
    sound &= passes(fmt::format("self-test, GPU {}", gpu.number),
                    [&] { return self_test_error(gpu.number); });
  }
  if (has_gpu_engine() && !gpus.empty()) {
    sound &= passes("statistics on the GPU",
                    [] { return engine_difference(host_engine(), gpu_engine()); });
  } else {
    line("statistics on a GPU",
         has_gpu_engine() ? "built, but there is no GPU" : "not in this build");
  }
  if (!sound) {
    throw EnvironmentError("a self-test failed; do not use that back end until it passes");
  }
}

}  // namespace

Command doctor_command() {
  return {"doctor",
          "List the compiler and the GPUs, and test each back end",
          "episweep doctor",
          {},
          do_doctor};
}

}  // namespace episweep::cli

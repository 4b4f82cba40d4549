// What this machine has, and whether each of its back ends gives right answers.
#include <fmt/format.h>

#include <string>

#include "host/analysis/statistics_backend.hpp"
#include "host/backend/cpu/compiler.hpp"
#include "host/backend/cuda/driver.hpp"
#include "host/backend/cuda/nvrtc.hpp"
#include "host/run/describe.hpp"
#include "host/run/self_test.hpp"
#include "host/studies/speed_trial.hpp"
#include "host/studies/studies.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

using FindingVisitor = std::function<void(const std::string& subject, const std::string& finding)>;

void describe_host(const FindingVisitor& line, const Context& context) {
  line("episweep", program_version());
  const auto compiler = find_compiler();
  line("compiler", compiler
                       ? compiler->string() + ", " + split(version_of(*compiler, context), '\n')[0]
                       : "none; install g++ or clang++, or name one in EPISWEEP_CXX");
  const Processor processor = usable_processors().front();
  line("vector width",
       fmt::format("{} bits ({}): {} rows at once in float64", 8 * processor.vector_bytes,
                   processor.name, processor.vector_bytes / sizeof(double)));
  line("threads", std::to_string(context.threads));
  line("cache", context.cache.folder.string());
  std::string failure;
  const auto nvrtc = Nvrtc::load(newest_cuda_major, failure);
  line("NVRTC", nvrtc ? fmt::format("{}, for sm_{} to sm_{}", cuda_version_text(nvrtc->version()),
                                    nvrtc->architectures().front(), nvrtc->architectures().back())
                      : failure);
}

std::vector<cuda::Gpu> describe_gpus(const FindingVisitor& line) {
  try {
    const cuda::Driver& driver = cuda::Driver::get();
    line("driver", "supports CUDA " + cuda_version_text(driver.version));
    for (const cuda::Gpu& gpu : driver.gpus) {
      line(fmt::format("GPU {}", gpu.number),
           !gpu.fault.empty()
               ? gpu.fault
               : fmt::format(
                     "{}, sm_{}, {} at {} MHz, float64 at 1/{} of float32's rate, {}", gpu.name,
                     gpu.architecture,
                     counted(static_cast<std::uint64_t>(gpu.multiprocessors), "multiprocessor"),
                     gpu.kilohertz / 1000, gpu.float64_cost,
                     bytes_text(static_cast<double>(gpu.memory))));
    }
    return driver.gpus;
  } catch (const EnvironmentError& error) {
    line("driver", error.what());
    line("GPUs", "none usable");
    return {};
  }
}

bool passes(const FindingVisitor& line, const std::string& subject,
            const std::function<double()>& error_of) {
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

/// Passes on each finding as it is made. Returns whether every self-test passed.
bool diagnose_machine(const FindingVisitor& line, const Context& context) {
  describe_host(line, context);
  const std::vector<cuda::Gpu> gpus = describe_gpus(line);
  bool sound =
      passes(line, "self-test, cpu", [&] { return self_test_error(std::nullopt, context); });
  for (const cuda::Gpu& gpu : gpus) {
    sound &= passes(line, fmt::format("self-test, GPU {}", gpu.number),
                    [&] { return self_test_error(gpu.number, context); });
  }
  if (has_gpu_statistics() && !gpus.empty()) {
    sound &= passes(line, "statistics on the GPU", [&] {
      return statistics_difference(host_statistics(context.threads),
                                   gpu_statistics(context.threads));
    });
  } else {
    line("statistics on a GPU",
         has_gpu_statistics() ? "built, but there is no GPU" : "not in this build");
  }
  return sound;
}

void do_doctor(const Arguments& arguments, Caller& caller) {
  const auto print_finding = [&](const std::string& subject, const std::string& finding) {
    caller.print(fmt::format("{:<22}{}\n", subject + ":", with_flags(finding)));
  };
  if (!diagnose_machine(print_finding, caller)) {
    throw EnvironmentError("a self-test failed; do not use that back end until it passes");
  }
  if (arguments.has("--benchmark")) {
    caller.print("\n");
    caller.note("timing the standard workloads, which takes about a minute");
    caller.show(speed_trial(caller));
  }
}

}  // namespace

Command doctor_command() {
  return {
      "doctor",
      "List the compiler and the GPUs, and test each back end",
      "episweep doctor",
      {{"--benchmark", "", "Also time the standard workloads on each back end, and compare them"}},
      do_doctor};
}

}  // namespace episweep

// What this machine has, and whether each of its back ends gives right answers.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <limits>
#include <string>

#include "host/analysis/gpu_statistics.hpp"
#include "host/backend/cpu/compiler.hpp"
#include "host/backend/cuda/driver.hpp"
#include "host/backend/cuda/nvrtc.hpp"
#include "host/engine/compiled_problem.hpp"
#include "host/run/describe.hpp"
#include "host/studies/speed_trial.hpp"
#include "host/studies/studies.hpp"
#include "host/support/context.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "host/support/process.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep {
namespace {

using FindingVisitor = std::function<void(const std::string& subject, const std::string& finding)>;

/// What a sound back end stays under.
constexpr double self_test_tolerance = 1e-8;

/// Every row has the same parameters, but gets them through a draw.
constexpr const char* test_sweep = R"(model = "dengue"
time.end = 10
solver = { rtol = 1e-10, atol = 1e-13 }
sample = { design = "random", count = 100, vary.tau_1.choice = [0.75] })";

/// By SciPy's DOP853, confirmed by Radau.
constexpr std::array dengue_at_the_end{30.486308972, 1571.7858781, 467.2329745, 4125.0222031,
                                       1523490.3358, 435164.46635, 27873.885621};

/// Solves a batch of dengue rows on a GPU, or else on the CPU, and returns the largest relative
/// error.
double self_test_error(std::optional<int> gpu, Context context) {
  context.target = gpu ? Target::cuda : Target::cpu;
  context.devices = gpu ? std::vector{*gpu} : std::vector<int>{};
  Solutions solved;
  try {
    const Sweep sweep = read_sweep({make_source("the self-test", test_sweep)});
    CompiledProblem compiled(sweep.problem, Workload::of(sweep.design), context);
    const RowRange all{0, compiled.own_rows().rows};
    MemorySink sink(compiled.problem(), compiled.own_rows(), 0,
                    make_room(solved, compiled.problem(), compiled.own_rows(), all, false));
    // As one block on one stream, so that the error of a faulty GPU names the call that failed
    // first.
    compiled.solve(compiled.own_rows(), {all.count, {all}}, sink, context);
  } catch (const NoUsableGpu& error) {
    throw EnvironmentError(error.cause.what());
  }
  double largest = 0;
  for (std::size_t state = 0; state < dengue_at_the_end.size(); ++state) {
    for (const double value : solved.outputs.at(state)) {
      const double error = std::abs(value / dengue_at_the_end.at(state) - 1);
      largest =
          std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(largest, error);
    }
  }
  return largest;
}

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
  const bool has_thrust = find_gpu_primitives() != nullptr;
  if (has_thrust && !gpus.empty()) {
    Context on_gpu;
    on_gpu.target = Target::cuda;
    sound &=
        passes(line, "statistics on a GPU", [&] { return GpuStatistics(on_gpu).difference(); });
  } else {
    line("statistics on a GPU", has_thrust ? "built, but there is no GPU" : "not in this build");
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

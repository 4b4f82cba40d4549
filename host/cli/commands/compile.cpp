#include <fmt/core.h>

#include <cstddef>
#include <optional>
#include <string>

#include "host/backend/cache.hpp"
#include "host/backend/cpu/cpu_backend.hpp"
#include "host/backend/cuda/device_code.hpp"
#include "host/backend/cuda/driver.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/table.hpp"
#include "host/codegen/kernel_source.hpp"
#include "host/run/audit.hpp"
#include "host/support/threads.hpp"

namespace episweep::cli {
namespace {

constexpr int usual_architecture = 80;

struct Wanted {
  std::optional<int> gpu;  // its architecture
  std::optional<int> driver_version;
  Processor processor;
};

Wanted read_wanted(const Arguments& arguments, const std::string& emit) {
  const std::string arch = arguments.text("--arch", "");
  const bool for_gpu = arch.starts_with("sm_") || emit == "ptx" || emit == "cubin";
  const std::optional<Target> target = read_backend(arguments);
  if (for_gpu && target == Target::cpu) {
    throw InputError("sm_ architectures, PTX and cubins are for GPUs; use --backend cuda");
  }
  Wanted wanted{{}, {}, usable_processors().front()};
  if (for_gpu || target == Target::cuda) {
    wanted.gpu = arch.empty() ? usual_architecture : gpu_architecture_named(arch);
    // Only the audit runs on a GPU node's processor, and every processor runs the narrowest code.
    wanted.processor = usable_processors().back();
  } else if (!arch.empty()) {
    wanted.processor = processor_named(arch);
  }
  if (arch.empty() && target != Target::cpu) {
    try {
      wanted.gpu = cuda::Driver::get().gpus[0].architecture;
      wanted.driver_version = cuda::Driver::get().version;
    } catch (const EnvironmentError&) {
      wanted.driver_version.reset();
    }
  }
  return wanted;
}

std::string order_text(int order, bool unrolled) {
  return (order > 0 ? fmt::format("order {}, ", order) : "") + (unrolled ? "unrolled" : "rolled");
}

DeviceCode build_for_gpu(const Problem& problem, int architecture, std::optional<int> driver) {
  DeviceCode code = compile_for_gpu(problem.sweep, problem.equations, architecture, driver);
  std::string report = "PTX for the driver to compile, as NVRTC does not know this GPU";
  if (const auto& used = code.resources) {
    report = fmt::format("{} registers, {} bytes spilled, {} bytes of stack, occupancy {:.0f}%",
                         used->registers, used->spilled_bytes, used->stack_bytes,
                         100 * occupancy(used->registers, architecture));
  }
  note(fmt::format("sm_{}: {}, {}", architecture, order_text(code.order, code.unrolled), report));
  return code;
}

void fill_cache(const Problem& problem, const Wanted& wanted) {
  insist_on_caching();
  run_on_threads(2, [&](std::size_t task) {
    if (task == 0) {
      compile_for_cpu(audit_source(problem.sweep), {.unrolled = false}, wanted.processor);
    } else if (wanted.gpu) {
      build_for_gpu(problem, *wanted.gpu, wanted.driver_version);
    } else {
      const KernelPlan plan = plan_cpu_kernel(problem);
      compile_for_cpu(kernel_source(problem.sweep, problem.equations, plan), plan,
                      wanted.processor);
      note(wanted.processor.name + ": " + order_text(plan.order, plan.unrolled));
    }
  });
  note("the sweep's kernel and the audit's are in '" + cache_folder().string() + "'");
}

std::string emitted(const Problem& problem, const Wanted& wanted, const std::string& emit) {
  if (emit == "source" || !wanted.gpu) {
    return kernel_source(problem.sweep, problem.equations,
                         wanted.gpu ? plan_kernel(problem.sweep.solver, problem.equations,
                                                  Target::cuda, Haste::run_fast)
                                    : plan_cpu_kernel(problem));
  }
  const DeviceCode code = build_for_gpu(problem, *wanted.gpu, wanted.driver_version);
  if (emit == "cubin" && code.cubin.empty()) {
    throw EnvironmentError(
        "this NVRTC cannot make a cubin for that GPU; use --emit ptx, or a newer toolkit");
  }
  return emit == "ptx" ? code.ptx : code.cubin;
}

void do_compile(const Arguments& arguments) {
  const std::string emit =
      arguments.has("--emit") ? arguments.choice("--emit", {"source", "ptx", "cubin"}) : "";
  if (emit.empty() && arguments.has("--output")) {
    throw InputError("-o needs --emit source, ptx or cubin, to say what to write");
  }
  const Wanted wanted = read_wanted(arguments, emit);
  const Sweep sweep = read_sweep_argument(arguments);
  const Problem problem(sweep);
  if (emit.empty()) {
    fill_cache(problem, wanted);
  } else if (arguments.has("--output")) {
    check_plain_output(arguments.text("--output"), arguments.text("SWEEP"));
    write_output(arguments.text("--output"), emitted(problem, wanted, emit));
  } else {
    print(emitted(problem, wanted, emit));
  }
}

}  // namespace

Command compile_command() {
  return {"compile", "Fill the cache with a sweep's kernels, or write one out; needs no GPU",
          "episweep compile dengue-treatment --backend cuda --arch sm_80 --emit ptx -o dengue.ptx",
          sweep_options() +
              Options{{"--backend", "NAME", "auto (default), cpu or cuda"},
                      {"--arch", "NAME",
                       "A GPU such as sm_80, or avx512, avx2 or sse2 (default: this machine)"},
                      {"--emit", "WHAT", "Write source, ptx or cubin"},
                      {"-o,--output", "FILE", "Where to write it (default: stdout)"}},
          do_compile};
}

}  // namespace episweep::cli

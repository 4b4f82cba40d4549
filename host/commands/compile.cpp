// Compiles a sweep's kernels ahead of a run, perhaps for another machine.
#include <fmt/format.h>

#include <optional>
#include <string>

#include "host/backend/choice.hpp"
#include "host/backend/cpu/compiler.hpp"
#include "host/backend/cpu/processor.hpp"
#include "host/backend/cuda/device_code.hpp"
#include "host/backend/cuda/driver.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "host/codegen/kernel_source.hpp"
#include "host/commands/commands.hpp"
#include "host/control/schedules.hpp"
#include "host/fitting/slopes.hpp"
#include "host/interface/common_options.hpp"
#include "host/model/algebra/derivative.hpp"
#include "host/problem/period_map.hpp"
#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/run/run_plan.hpp"
#include "host/support/context.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "host/support/threads.hpp"

namespace episweep {
namespace {

/// The machine to compile for.
struct Architecture {
  std::optional<int> gpu;  // 80 stands for sm_80
  std::optional<int> driver_version;
  Processor processor;
  OptimizeFor goal = OptimizeFor::speed;
};

constexpr int usual_architecture = 80;

std::string plan_text(const KernelPlan& plan) {
  return (plan.order > 0 ? fmt::format("order {}, ", plan.order) : "") +
         (plan.wide_order > 0 ? fmt::format("float32 above term {}, ", plan.wide_order) : "") +
         (plan.team > 1 ? fmt::format("{} {} a row, ", plan.team,
                                      plan.target == Target::cuda ? "threads" : "lanes")
                        : "") +
         (plan.unrolled ? "unrolled" : "rolled");
}

DeviceCode build_for_gpu(const LoweredProblem& lowered, const Architecture& wanted,
                         const Context& context) {
  const int architecture = wanted.gpu.value();
  DeviceCode code = compile_for_gpu(lowered, architecture, wanted.driver_version, context);
  std::string report = code.cubin.empty()
                           ? "PTX for the driver to compile, as NVRTC does not know this GPU"
                           : "with no report of its registers";
  if (const auto& used = code.resources) {
    report = fmt::format("{} registers, {} bytes spilled, {} bytes of stack, occupancy {:.0f}%",
                         used->registers, used->spilled_bytes, used->stack_bytes,
                         100 * occupancy(used->registers, architecture));
  }
  context.note(fmt::format("sm_{}: {}, {}", architecture, plan_text(code.plan), report));
  return code;
}

KernelPlan build_for_cpu(const LoweredProblem& lowered, OptimizeFor goal,
                         const Architecture& wanted, const Context& context) {
  const KernelPlan plan = plan_for_cpu(lowered, goal, wanted.processor.vector_bytes);
  compile_for_cpu(kernel_source(lowered, plan).text, plan, wanted.processor, context);
  return plan;
}

/// `name` is a GPU's or a processor's, or empty for this machine's.
Architecture architecture_for(const std::string& name, std::optional<Target> target) {
  Architecture wanted{{}, {}, usable_processors().front()};
  if (target == Target::cuda) {
    wanted.gpu = name.empty() ? usual_architecture : gpu_architecture_named(name);
    // Only the audit runs on a GPU node's processor, and every processor runs the narrowest code.
    wanted.processor = usable_processors().back();
  } else if (!name.empty()) {
    wanted.processor = processor_named(name);
  }
  if (name.empty() && target != Target::cpu) {
    try {
      wanted.gpu = cuda::Driver::get().gpus[0].architecture;
      wanted.driver_version = cuda::Driver::get().version;
    } catch (const EnvironmentError&) {
      wanted.driver_version.reset();
    }
  }
  return wanted;
}

/// The problem's own and its audit's.
void build_kernels(const LoweredProblem& lowered, const Architecture& wanted,
                   const Context& context) {
  run_on_threads(2, [&](std::size_t task) {
    if (task == 0) {
      build_for_cpu(LoweredProblem(reference_problem(lowered.problem)), OptimizeFor::compile_time,
                    wanted, context);
    } else if (wanted.gpu) {
      build_for_gpu(lowered, wanted, context);
    } else {
      const KernelPlan plan = build_for_cpu(lowered, wanted.goal, wanted, context);
      context.note(wanted.processor.name + ": " + plan_text(plan));
    }
  });
  if (!lowered.system.periods.empty()) {
    build_for_cpu(LoweredProblem(period_map_of(lowered.problem)), wanted.goal, wanted, context);
    build_for_cpu(LoweredProblem(period_map_of(reference_problem(lowered.problem))),
                  OptimizeFor::compile_time, wanted, context);
  }
}

/// Fails if the cache cannot be written.
void fill_cache(const LoweredProblem& lowered, const Architecture& wanted, Context context) {
  context.cache.required = true;
  build_kernels(lowered, wanted, context);
  if (!lowered.system.at_baseline.empty()) {
    Context quiet = context;
    quiet.on_note = nullptr;
    build_kernels(LoweredProblem(baseline_problem(lowered.problem, lowered.system)), wanted, quiet);
  }
  context.note("the sweep's kernel and the audit's are in '" + context.cache.folder.string() + "'");
}

/// `kind` is source, ptx or cubin.
std::string emitted_kernel(const LoweredProblem& lowered, const Architecture& wanted,
                           const std::string& kind, const Context& context) {
  if (kind == "source" || !wanted.gpu) {
    return kernel_source(lowered, wanted.gpu ? plan_for_gpu(lowered, *wanted.gpu)
                                             : plan_for_cpu(lowered, wanted.goal,
                                                            wanted.processor.vector_bytes))
        .text;
  }
  const DeviceCode code = build_for_gpu(lowered, wanted, context);
  if (kind == "cubin" && code.cubin.empty()) {
    throw EnvironmentError("this NVRTC cannot make a cubin for that GPU; use " +
                           option("emit", "ptx") + ", or a newer toolkit");
  }
  return kind == "ptx" ? code.ptx : code.cubin;
}

Architecture read_architecture(const Arguments& arguments, const std::string& emit) {
  const std::string arch = arguments.text("--arch", "");
  const bool for_gpu = arch.starts_with("sm_") || emit == "ptx" || emit == "cubin";
  const std::optional<Target> target = read_backend(arguments);
  if (for_gpu && target == Target::cpu) {
    throw InputError("sm_ architectures, PTX and cubins are for GPUs; use --backend cuda");
  }
  return architecture_for(arch, for_gpu ? Target::cuda : target);
}

void do_compile(const Arguments& arguments, Caller& caller) {
  const std::string emit =
      arguments.has("--emit") ? arguments.choice("--emit", {"source", "ptx", "cubin"}) : "";
  if (emit.empty() && arguments.has("--output")) {
    throw InputError("-o needs --emit source, ptx or cubin, to say what to write");
  }
  Architecture wanted = read_architecture(arguments, emit);
  const Sweep sweep = load_sweep(arguments.text("SWEEP"), read_overrides(arguments), caller);
  const std::vector<Problem> problems =
      sweep.fit ? problems_of(sweep.fit, sweep.problem) : std::vector{sweep.problem};
  const auto made =
      sweep.fit ? std::make_shared<const LoweredProblem>(problems[0]) : RunPlan(sweep).lowered;
  const LoweredProblem& lowered = *made;
  wanted.goal = sweep.fit ? OptimizeFor::speed : Workload::of(sweep.design).goal;
  std::optional<LoweredProblem> search;
  if (arguments.has("--minimize")) {
    search.emplace(with_tangents(
        control_problem(sweep, {arguments.span("--minimize"), arguments.any_span("--target")}),
        {}));
  } else if (const auto along =
                 sweep.fit && emit.empty() ? problem_along_paths(sweep) : std::nullopt) {
    search.emplace(with_tangents(*along, first_indices(along->inputs.size() - 1)));
  }
  if (search && emit.empty()) {
    if (wanted.gpu) {
      build_for_gpu(*search, wanted, caller);
    }
    build_for_cpu(*search, OptimizeFor::speed, wanted, caller);
  }
  if (emit.empty()) {
    if (problems.size() > 1) {
      fill_cache(LoweredProblem(problems[1]), wanted, caller);
    }
    fill_cache(lowered, wanted, caller);
  } else if (arguments.has("--output")) {
    check_plain_output(arguments.text("--output"), arguments.text("SWEEP"));
    write_output(arguments.text("--output"),
                 emitted_kernel(search ? *search : lowered, wanted, emit, caller));
  } else {
    caller.print(emitted_kernel(search ? *search : lowered, wanted, emit, caller));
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
                      {"--minimize", "EXPRESSION",
                       "Also compile what `control` needs for this objective"},
                      {"--target", "TARGET", "And for this target"},
                      {"--emit", "WHAT", "Write source, ptx or cubin"},
                      {"-o,--output", "FILE", "Where to write it (default: print it)"}},
          do_compile};
}

}  // namespace episweep

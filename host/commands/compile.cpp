#include <optional>
#include <string>

#include "host/backend/choice.hpp"
#include "host/commands/commands.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/run/precompile.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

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
  const LoweredProblem lowered(sweep.fit ? likelihood_of(sweep.fit, sweep.problem) : sweep.problem);
  wanted.goal = sweep.fit ? OptimizeFor::speed : Workload::of(sweep.design).goal;
  if (emit.empty()) {
    fill_cache(lowered, wanted, caller);
  } else if (arguments.has("--output")) {
    check_plain_output(arguments.text("--output"), arguments.text("SWEEP"));
    write_output(arguments.text("--output"), emitted_kernel(lowered, wanted, emit, caller));
  } else {
    caller.print(emitted_kernel(lowered, wanted, emit, caller));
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
                      {"-o,--output", "FILE", "Where to write it (default: print it)"}},
          do_compile};
}

}  // namespace episweep

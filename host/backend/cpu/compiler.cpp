#include "host/backend/cpu/compiler.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/backend/cache.hpp"
#include "host/backend/slow_compile_note.hpp"
#include "host/support/errors.hpp"
#include "host/support/file.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

std::optional<std::string> chosen_compiler() {
  const auto own = environment("EPISWEEP_CXX");
  return own ? own : environment("CXX");
}

/// A kernel for a few rows is wanted soon, and -O1 halves its compile time. A small model's series
/// take so little time that it gives up a third of its speed for a quicker compile again.
Names flags_for(const KernelPlan& plan, const Processor& processor) {
  constexpr std::size_t few_operations = 3000;
  Names flags = split(
      "-std=c++17 -ffp-contract=off -fno-math-errno -fno-exceptions -fno-rtti -fno-stack-protector "
      "-fvisibility=hidden -fPIC -shared -nostdlib -pipe -w",
      ' ');
  if (!plan.optimised && plan.order > 0 && plan.operations <= few_operations) {
    flags.insert(flags.end(), {"-Og", "-DEPISWEEP_FLATTEN"});
  } else {
    flags.emplace_back(plan.optimised ? "-O2" : "-O1");
  }
  flags.insert(flags.end(), processor.flags.begin(), processor.flags.end());
#if defined(__x86_64__) && defined(__GLIBC__)
  flags.emplace_back("-DEPISWEEP_LIBMVEC");
#endif
  return flags;
}

bool is_zig(const std::filesystem::path& compiler) { return compiler.filename() == "zig"; }

/// Below -O2, Zig would add checks that need a library of its own.
Names command_of(const std::filesystem::path& compiler) {
  return is_zig(compiler) ? Names{compiler, "c++", "-fno-sanitize=undefined"} : Names{compiler};
}

bool is_gcc(const std::filesystem::path& compiler, const Context& context) {
  return version_of(compiler, context).find("Free Software") != std::string::npos;
}

/// The first three would move a lean step's work from one of its stages to another. The rest find
/// nothing to do in straight-line arithmetic, and take a third of the time to compile it.
constexpr std::string_view passes_without_use =
    "tree-sink tree-pre code-hoisting tree-vrp tree-pta gcse tree-vectorize thread-jumps "
    "rename-registers schedule-insns2 tree-dominator-opts tree-bit-ccp rerun-cse-after-loop "
    "tree-reassoc ipa-cp ipa-sra expensive-optimizations cse-follow-jumps crossjumping "
    "tree-tail-merge peephole2 dse ipa-icf store-merging tree-loop-distribute-patterns ivopts";

/// For a large model's loops, whose copies are too short to be worth a call.
constexpr std::string_view tuning_of_loops = "-fno-tree-ter -fno-tree-loop-distribute-patterns";

/// These change a kernel's speed, and none of its numbers. They keep the order in which the source
/// interleaves its sums, and leave constants where they are, not copied to the stack. They keep
/// the loops of a seldom branch from claiming registers that the steps need. On x86 they
/// align the stack's slots so that instructions are shorter, since a step is too long for the
/// processor's cache of decoded ones.
Names gcc_tuning(const KernelPlan& plan, const Processor& processor) {
  if (!plan.unrolled) {
    return split(tuning_of_loops, ' ');
  }
  Names flags{"-fno-tree-ter", "-frename-registers", "-fno-move-loop-invariants",
              "-fno-tree-loop-im", "-fira-region=one"};
  for (const std::string& pass : plan.is_lean() ? split(passes_without_use, ' ') : Names{}) {
    flags.push_back("-fno-" + pass);
  }
#ifdef __x86_64__
  flags.insert(flags.end(), {"-maccumulate-outgoing-args", "-mno-red-zone"});
#endif
  // Scheduling before registers are given out mingles the steps of interleaved vectors. It also
  // fits a small model's series to AVX2's 16 registers; larger steps it makes slower.
  if (plan.interleaved > 1 || (processor.vector_bytes == 32 && plan.order > 0 &&
                               plan.wide_order == 0 && plan.operations <= 1000)) {
    flags.insert(flags.end(), {"-fschedule-insns", "-fsched-pressure"});
  }
  return flags;
}

std::string recipe(const std::string& source, const KernelPlan& plan, const Processor& processor) {
  return joined(flags_for(plan, processor), " ") + "\n" + source;
}

[[noreturn]] void report_missing_compiler(const Processor& processor, const Context& context) {
  const auto chosen = chosen_compiler();
  throw EnvironmentError(fmt::format(
      "{}, and the cache in '{}' lacks this kernel. Install g++ or clang++, or the Python extra "
      "episweep[compiler], or name one in "
      "EPISWEEP_CXX; or fill the cache from a machine that has one, with `episweep compile SWEEP "
      "--arch {}`",
      chosen ? "the C++ compiler '" + *chosen + "' (from EPISWEEP_CXX or CXX) was not found"
             : "there is no C++ compiler on PATH",
      context.cache.folder.string(), processor.name));
}

}  // namespace

std::optional<std::filesystem::path> find_compiler() {
  if (const auto chosen = chosen_compiler()) {
    // CXX may carry a launcher or flags, as in "ccache g++ -m64": the last program is the compiler.
    auto found = find_program(*chosen);
    for (const auto& word : found ? Names{} : split(*chosen, ' ')) {
      found = find_program(word) ? find_program(word) : found;
    }
    return found;
  }
  for (const char* name : {"c++", "g++", "clang++"}) {
    if (auto found = find_program(name)) {
      return found;
    }
  }
  return find_program((own_folder() / "../ziglang/zig").lexically_normal());
}

std::string version_of(const std::filesystem::path& compiler, const Context& context) {
  Names command = command_of(compiler);
  command.emplace_back("--version");
  return run_program(command, context).output;
}

std::string compile_for_cpu(const std::string& source, const KernelPlan& plan,
                            const Processor& processor, const Context& context) {
  if (auto cached = cache_find(recipe(source, plan, processor), context)) {
    return *cached;
  }
  const auto compiler = find_compiler();
  if (!compiler) {
    report_missing_compiler(processor, context);
  }
  const SlowCompileNote note(compiler->filename().string(), context);
  const ScratchFolder scratch;
  const auto input = scratch.path() / "kernel.cpp";
  const auto output = scratch.path() / "kernel.so";
  write_atomically(input, source);
  const auto compile_with = [&](const Names& tuning) {
    Names command = command_of(*compiler);
    for (const std::string& flag : flags_for(plan, processor)) {
      const bool is_renamed = is_zig(*compiler) && flag.starts_with("-march=");
      command.push_back(is_renamed ? "-march=" + processor.in_zig : flag);
    }
    command.insert(command.end(), tuning.begin(), tuning.end());
    command.insert(command.end(), {input.string(), "-o", output.string(), "-lm", "-lc"});
    return run_program(command, context);
  };
  const Names tuning =
      plan.optimised && is_gcc(*compiler, context) ? gcc_tuning(plan, processor) : Names{};
  ProgramResult result = compile_with(tuning);
  if (result.status != 0 && !tuning.empty()) {
    // The tuning flags are little used, so some release of GCC may fail with them.
    result = compile_with({});
  }
  if (result.status != 0 || !std::filesystem::exists(output)) {
    throw EnvironmentError(fmt::format(
        "the compiler '{}' failed with status {}; it must be GCC 8, Clang 14 or newer, and "
        "EPISWEEP_CXX can name another\n{}",
        compiler->string(), result.status, trimmed(result.output.substr(0, 3000))));
  }
  std::string bytes = read_bytes(output);
  cache_store(recipe(source, plan, processor), bytes, context);
  return bytes;
}

bool is_compiled(const std::string& source, const KernelPlan& plan, const Processor& processor,
                 const Context& context) {
  return cache_find(recipe(source, plan, processor), context).has_value();
}

}  // namespace episweep

#include "host/backend/cpu/processor.hpp"

#include <algorithm>

#include "host/support/errors.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

/// Widest first. Features are spelt out because compilers before GCC 11 lack the levels' names.
const std::vector<Processor>& processors() {
  static const std::vector<Processor> known{
#if defined(__x86_64__)
      {"avx512",
       "x86-64-v4",
       64,
       {"-march=skylake-avx512", "-mprefer-vector-width=512"},
       "skylake_avx512"},
      {"avx2",
       "x86-64-v3",
       32,
       {"-march=x86-64", "-mavx2", "-mfma", "-mbmi", "-mbmi2", "-mtune=haswell"},
       "x86_64"},
      {"sse2", "x86-64", 16, {"-march=x86-64"}, "x86_64"},
#elif defined(__aarch64__)
      {"neon", "armv8-a", 16, {"-march=armv8-a"}, "generic"},
#else
      {"generic", "generic", 16, {}},
#endif
  };
  return known;
}

bool runs_here([[maybe_unused]] const Processor& processor) {
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi2");
  const bool avx512 = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd");
  return processor.vector_bytes == 16 || (avx2 && (processor.vector_bytes == 32 || avx512));
#else
  return true;
#endif
}

}  // namespace

const Processor& processor_named(const std::string& name) {
  Names names;
  for (const Processor& processor : processors()) {
    if (processor.name == name || processor.level == name) {
      return processor;
    }
    names.push_back(processor.name);
  }
  throw InputError("unknown processor '" + name + "'; choose from " + joined(names));
}

std::vector<Processor> usable_processors() {
  const auto cap = environment("EPISWEEP_ARCH");
  const std::size_t widest = (cap ? processor_named(*cap) : processors().front()).vector_bytes;
  std::vector<Processor> usable;
  std::ranges::copy_if(processors(), std::back_inserter(usable), [&](const Processor& processor) {
    return processor.vector_bytes <= widest && runs_here(processor);
  });
  return usable;
}

}  // namespace episweep

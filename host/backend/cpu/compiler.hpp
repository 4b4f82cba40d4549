// Compiles a kernel with the system's C++ compiler, through the cache, and loads it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "host/backend/cpu/processor.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "host/support/shared_library.hpp"

namespace episweep {

/// EPISWEEP_CXX or CXX if set; else the first of c++, g++ and clang++ on PATH; else Zig, where
/// pip has put it beside our own package.
std::optional<std::filesystem::path> find_compiler();

/// All that it prints for --version.
std::string version_of(const std::filesystem::path& compiler, const Context& context);

/// Returns the shared library's bytes.
std::string compile_for_cpu(const std::string& source, const KernelPlan& plan,
                            const Processor& processor, const Context& context);

/// Whether the cache has it, so that no compiler is needed.
bool is_compiled(const std::string& source, const KernelPlan& plan, const Processor& processor,
                 const Context& context);

}  // namespace episweep

// The kinds of processor that kernels are compiled for.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "host/support/text.hpp"

namespace episweep {

struct Processor {
  std::string name;
  std::string level;  // another name for it, as compilers and cluster manuals have it
  std::size_t vector_bytes;
  Names flags;
  std::string
      in_zig;  // Zig's name for what -march names: it reads a dash as a feature to leave out
};

/// For --arch.
const Processor& processor_named(const std::string& name);

/// What this machine can run, widest first, and no wider than EPISWEEP_ARCH.
std::vector<Processor> usable_processors();

}  // namespace episweep

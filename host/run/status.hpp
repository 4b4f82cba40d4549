// How far a result, or each of its shards, has got, with every checksum verified.
#pragma once

#include <filesystem>
#include <string>

#include "host/support/context.hpp"

namespace episweep {

struct StatusReport {
  std::string text;         // a line or more for each file
  Diagnostics diagnostics;  // that the text does not give
  bool damaged = false;
};

StatusReport status_of(const std::filesystem::path& result, const Context& context);

}  // namespace episweep

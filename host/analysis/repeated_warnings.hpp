// Keeps a fault that is in many rows of a table from drowning out the rest.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "host/support/context.hpp"

namespace episweep {

/// Passes on the first few warnings of each kind, and counts the rest.
class RepeatedWarnings {
 public:
  explicit RepeatedWarnings(const Context& context) : context_(context) {}

  void add(const std::string& kind, const std::string& message);
  void finish() const;

 private:
  const Context& context_;
  std::map<std::string, std::uint64_t> counts_;
};

}  // namespace episweep

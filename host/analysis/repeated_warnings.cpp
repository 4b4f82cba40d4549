#include "host/analysis/repeated_warnings.hpp"

#include <fmt/format.h>

#include <cstdint>
#include <string>

#include "host/support/options.hpp"
#include "host/support/text.hpp"

namespace episweep {
namespace {

constexpr std::uint64_t warnings_shown = 3;

}  // namespace

void RepeatedWarnings::add(const std::string& kind, const std::string& message) {
  if (++counts_[kind] <= warnings_shown) {
    context_.warn(Concern::study, message);
  }
}

void RepeatedWarnings::finish() const {
  for (const auto& [kind, count] : counts_) {
    if (count > warnings_shown) {
      context_.warn(Concern::study,
                    fmt::format("{} in {} more; {} shows any one of them", kind,
                                counted(count - warnings_shown, "place"), option("where")));
    }
  }
}

}  // namespace episweep

// A reason to doubt an answer, as a value that can be kept and shown again.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace episweep {

/// docs/commands.md describes each. Files and Python know them by name.
enum class Concern : std::uint8_t {
  failed_rows,
  audit,
  periodic_r0,
  r0,
  fit,
  input,
  control,
  // A result file keeps those above.
  version,
  study,
  machine
};

std::string_view name_of(Concern kind);

struct Diagnostic {
  Concern kind = Concern::study;
  std::string text;  // see options.hpp for what it can hold
  std::map<std::string, double> values;
  bool is_caveat = false;  // it is worded as a plain statement, and not as a warning
};

using Diagnostics = std::vector<Diagnostic>;

/// As a result file keeps them, with their options spelt as flags. What does not fit is counted.
std::string diagnostics_as_text(Diagnostics diagnostics, std::size_t most_bytes);
Diagnostics diagnostics_in(std::string_view text);

}  // namespace episweep

// Prints a sweep's value as TOML, and tells whether two texts hold the same sweep.
#pragma once

#include <string>
#include <string_view>

#include "host/sweep/document.hpp"

namespace episweep {

/// In quotes.
std::string toml_string(std::string_view text);

/// In quotes only if it must be.
std::string toml_key(const std::string& key);

/// `parse_toml` gives the same value back.
std::string toml_text(const Value& sweep);

/// Whatever their comments, layout and spelling of numbers. The order of keys counts only where it
/// is the order of axes or columns.
bool same_sweep(const Value& a, const Value& b);

}  // namespace episweep

// How a message names one of its caller's options without knowing how the caller spells it.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace episweep {

/// For use inside a message, as in "or use " + option("backend", "cpu"). The result is marked with
/// Unicode's noncharacters, which are set aside for such internal use.
std::string option(std::string_view name, std::string_view value = "");

using OptionSpelling = std::function<std::string(std::string_view name, std::string_view value)>;

/// The message as its reader should see it.
std::string with_options_spelt(std::string_view message, const OptionSpelling& spell);

/// The same for a reader who uses the command line: --backend cpu.
std::string with_flags(std::string_view message);

}  // namespace episweep

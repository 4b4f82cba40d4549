// Checks a model or a sweep without solving it.
#pragma once

#include <string>

#include "host/support/context.hpp"

namespace episweep {

/// Lines that say what the file holds, and what a run would need. `name` may be a shipped one's.
std::string check_file(const std::string& name, const Context& context);

}  // namespace episweep

// The models and studies that are built into the program.
#pragma once

#include <string>

#include "host/studies/table.hpp"

namespace episweep {

/// The name and the opening comment of each.
Table shipped_table(bool studies);

/// Of a model or a study. Fails if there is neither of that name.
std::string shipped_text(const std::string& name);

}  // namespace episweep

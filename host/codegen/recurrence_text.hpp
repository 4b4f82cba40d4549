// A model's recurrences in the notation of the papers, for people to read.
#pragma once

#include <string>

#include "host/model/model.hpp"

namespace episweep {

/// Parameters keep their names, unless an exponent depends on them: those take `fixed` or their
/// default, because a whole power has another recurrence than a real one.
std::string recurrence_text(const Model& model, const std::map<std::string, double>& fixed);

}  // namespace episweep

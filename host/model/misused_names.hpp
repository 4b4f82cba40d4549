// The errors for a name that cannot be used as written. Their remedies take care not to lead to a
// valid model that is the wrong one.
#pragma once

#include "host/model/binding.hpp"

namespace episweep {

[[noreturn]] void reject_unknown_name(const Model& model, const Syntax& name);

/// For a call of something that is no function in this scope.
[[noreturn]] void reject_call(const Model& model, const Syntax& call, Scope scope);

}  // namespace episweep

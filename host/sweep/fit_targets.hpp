// A fit's [fit.targets]: outputs, and the values that they should have.
#pragma once

#include "host/model/model.hpp"
#include "host/problem/observations.hpp"
#include "host/sweep/document.hpp"

namespace episweep {

/// `outputs` is the sweep's table of those, or null.
FitTarget read_target(const Value& item, const Value* outputs, const Model& model, Names& warnings);

}  // namespace episweep

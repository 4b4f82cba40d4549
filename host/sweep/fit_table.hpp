// A sweep's [fit] table: the data, what is observed of them, and the priors.
#pragma once

#include "host/sweep/sampling.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// Sets the sweep's `fit`, and the priors in its design. One that has no end then ends with the
/// data.
void read_fit_table(const Value& table, const Value* outputs, Sweep& sweep, const NameClaim& claim,
                    const TableOpener& open);

}  // namespace episweep

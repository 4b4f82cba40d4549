// What a kernel reads at run time besides its rows. Changing it compiles nothing.
#pragma once

#include <cstddef>
#include <vector>

#include "host/codegen/lowered_sweep.hpp"
#include "kernels/launch.hpp"

namespace episweep {

using RuntimeSettings = kernel::SettingsIn<double>;

/// `solver` takes the place of the sweep's own, and so does any `other_span`.
RuntimeSettings runtime_settings(const LoweredSweep& lowered, const Solver& solver,
                                 std::optional<double> other_span = {});

/// The times to save, the model's tables and a fit's data, in the kernel's precision.
std::vector<std::byte> time_tables(const LoweredSweep& lowered);

}  // namespace episweep

// A whole fit: the posterior, what follows from it, and the warnings about it.
#pragma once

#include <filesystem>

#include "host/store/fit_file.hpp"
#include "host/support/context.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// Fails if its file would keep more numbers than the limit.
void check_size_of_fit(const Sweep& sweep);

/// The sweep must have a `fit`. The warnings are in the result, and are not yet told. A different
/// fit that is there is kept as NAME.earlier.h5. Any other file is refused before the work begins,
/// unless it may be overwritten.
FitResult fit_into_file(const Sweep& sweep, const std::filesystem::path& path, bool overwrite,
                        const Context& context);

}  // namespace episweep

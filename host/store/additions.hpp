// Finds what other programs have added to a result file.
#pragma once

#include <filesystem>

#include "host/support/text.hpp"

namespace episweep {

/// The names of the datasets, groups and attributes that no result has of its own. It reads only
/// names, which HDF5 checks, so it is safe on a damaged file, where it gives those that it can
/// find.
Names additions_to(const std::filesystem::path& path);

}  // namespace episweep

// The draws in a netCDF file as ArviZ lays it out, as a table.
#pragma once

#include <filesystem>
#include <string>

namespace episweep {

/// A line for each chain and draw of the group `posterior`. A variable with more dimensions gives a
/// column for each entry, such as beta[child]. One with too many for a sweep gives an empty column.
std::string posterior_as_csv(const std::filesystem::path& path);

}  // namespace episweep

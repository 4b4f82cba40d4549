// The texts from which a result or a fit can be repeated, as their files hold them.
#pragma once

#include <filesystem>
#include <string>

#include "host/store/description.hpp"
#include "host/store/dimensions.hpp"

namespace episweep {

/// The root's attributes.
void write_origin(const hdf5::Object& root, std::uint64_t format,
                  const std::string& program_version, const std::string& sweep_name,
                  const Origin& origin);

/// In the group of records.
void write_tables(Dimensions& records, const Origin& origin);

/// Refuses a format that is newer than this program's.
Origin read_origin(const hdf5::Object& root, const std::filesystem::path& path);

}  // namespace episweep

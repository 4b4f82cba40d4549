// A checksum of a result's HDF5 structure, kept after the end that HDF5 knows. The library checks
// only part of its own structure, and can crash on damage to the rest.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "host/support/file.hpp"
#include "host/support/row_range.hpp"

namespace episweep {

/// `values` holds the stretches of bytes that will change.
void append_guard(const File& file, std::vector<RowRange> values);

/// The bytes of the guard that ends at this place; none if there is none.
std::vector<std::byte> guard_before(const File& file, std::uint64_t end);

/// A file without a guard passes: one that another program has added to may have lost it.
bool guard_holds(const File& file);

}  // namespace episweep

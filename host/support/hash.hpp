// Checksums and content keys, by XXH3.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace episweep {

std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed = 0);

/// 32 hexadecimal digits.
std::string fingerprint(std::string_view text);

}  // namespace episweep

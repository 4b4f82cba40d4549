#include "host/store/guard.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "host/support/hash.hpp"
#include "host/support/limits.hpp"

namespace episweep {
namespace {

/// It ends the file, after the offset and the size of each stretch of structure.
struct Trailer {
  std::uint64_t stretches;
  std::uint64_t checksum;
  std::uint64_t mark;
};

constexpr std::uint64_t guard_mark = 0x7065657773697065;  // "episweep"

std::uint64_t checksum_of(const File& file, std::span<const RowRange> stretches) {
  std::uint64_t sum = checksum(std::as_bytes(stretches));
  std::vector<std::byte> bytes;
  for (const RowRange stretch : stretches) {
    bytes.resize(std::min(stretch.count, 2 * std::uint64_t{limits::table_bytes}));
    bytes.resize(stretch.first < file.size() ? file.read_some(stretch.first, bytes) : 0);
    sum = checksum(bytes, sum);
  }
  return sum;
}

}  // namespace

void append_guard(const File& file, std::vector<RowRange> values) {
  const std::uint64_t end = file.size();
  values.push_back({end, 1});
  std::ranges::sort(values, {}, &RowRange::first);
  std::vector<RowRange> stretches;
  std::uint64_t from = 0;
  for (const RowRange changing : values) {
    if (changing.count > 0) {
      stretches.insert(stretches.end(), changing.first > from ? 1 : 0,
                       {from, changing.first - from});
      from = changing.end();
    }
  }
  const Trailer trailer{stretches.size(), checksum_of(file, stretches), guard_mark};
  file.write(end, std::as_bytes(std::span(stretches)));
  file.write(file.size(), std::as_bytes(std::span(&trailer, 1)));
}

std::vector<std::byte> guard_before(const File& file, std::uint64_t end) {
  Trailer trailer{};
  (void)file.read_some(end - std::min(end, sizeof trailer),
                       std::as_writable_bytes(std::span(&trailer, 1)));
  if (trailer.mark != guard_mark || trailer.stretches + 2 > end / sizeof(RowRange)) {
    return {};
  }
  std::vector<std::byte> bytes(trailer.stretches * sizeof(RowRange) + sizeof trailer);
  file.read(end - bytes.size(), bytes);
  return bytes;
}

bool guard_holds(const File& file) {
  Trailer trailer{};
  const std::uint64_t end = file.size() - std::min<std::uint64_t>(file.size(), sizeof trailer);
  (void)file.read_some(end, std::as_writable_bytes(std::span(&trailer, 1)));
  if (trailer.mark != guard_mark) {
    return true;
  }
  if (trailer.stretches > std::min<std::uint64_t>(end / sizeof(RowRange), 100'000)) {
    return false;
  }
  std::vector<RowRange> stretches(trailer.stretches);
  file.read(end - stretches.size() * sizeof(RowRange),
            std::as_writable_bytes(std::span(stretches)));
  return checksum_of(file, stretches) == trailer.checksum;
}

}  // namespace episweep

#include "host/codegen/tables.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

namespace episweep {

std::vector<std::byte> KernelTables::bytes() const {
  std::vector<std::byte> all;
  if (empty()) {
    return all;
  }
  const auto append = [&](auto items, std::size_t room) {
    items.resize(room);
    const auto raw = std::as_bytes(std::span(items));
    all.insert(all.end(), raw.begin(), raw.end());
  };
  std::vector<float> short_numbers(numbers.size());
  std::ranges::transform(numbers, short_numbers.begin(), [](double value) {
    return static_cast<float>(std::abs(value) > std::numeric_limits<float>::max() ? value * HUGE_VAL
                                                                                  : value);
  });
  append(numbers, room_for_numbers());
  append(short_numbers, room_for_numbers());
  append(indices, room_for_indices());
  return all;
}

}  // namespace episweep

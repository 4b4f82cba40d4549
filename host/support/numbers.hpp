// Reads numbers from memory whose type is known only at run time.
#pragma once

#include <cstddef>
#include <cstring>

namespace episweep {

/// Item `index` of an array of bytes, float32 or float64, as `width` is 1, 4 or 8.
inline double number_at(const std::byte* items, std::size_t width, std::size_t index) {
  if (width == sizeof(double)) {
    double value = 0;
    std::memcpy(&value, items + index * width, sizeof value);
    return value;
  }
  if (width == sizeof(float)) {
    float value = 0;
    std::memcpy(&value, items + index * width, sizeof value);
    return static_cast<double>(value);
  }
  return std::to_integer<int>(items[index]);
}

}  // namespace episweep

#include "host/codegen/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

namespace episweep {

std::size_t KernelTables::add_numbers(const std::vector<double>& numbers) {
  // A long table begins a line of the cache in float32 too.
  const std::size_t unit =
      team_ > 1 && numbers.size() > 64 ? std::max<std::size_t>(team_, 16) : team_;
  numbers_.resize((numbers_.size() + unit - 1) / unit * unit);
  numbers_.insert(numbers_.end(), numbers.begin(), numbers.end());
  return numbers_.size() - numbers.size();
}

std::size_t KernelTables::add_indices(const std::vector<int>& indices) {
  const auto [known, added] = known_indices_.try_emplace(indices, indices_.size());
  if (added) {
    indices_.insert(indices_.end(), indices.begin(), indices.end());
  }
  return known->second;
}

std::string KernelTables::varying(const Items& values, const std::string& variable) {
  const std::vector<int> list(values.begin(), values.end());
  const int step = list.size() > 1 ? list[1] - list[0] : 0;
  if (std::ranges::adjacent_find(list, [&](int a, int b) { return b - a != step; }) != list.end()) {
    return fmt::format("tables.indices[{} + {}]", add_indices(list), variable);
  }
  if (step == 0) {
    return std::to_string(list.at(0));
  }
  return (list[0] == 0 ? "" : fmt::format("{} + ", list[0])) +
         (step == 1 ? variable : fmt::format("{} * {}", step, variable));
}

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
  std::vector<float> short_numbers;
  std::vector<float> pairs;
  for (const double value : numbers_) {
    const bool overflows = std::abs(value) > std::numeric_limits<float>::max();
    short_numbers.push_back(static_cast<float>(overflows ? value * HUGE_VAL : value));
    pairs.insert(pairs.end(), 2, short_numbers.back());
  }
  append(numbers_, room_for_numbers());
  append(short_numbers, room_for_numbers());
  append(pairs, 2 * room_for_numbers());
  append(indices_, room_for_indices());
  return all;
}

}  // namespace episweep

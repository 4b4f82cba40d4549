#pragma once

#include <algorithm>
#include <functional>
#include <iterator>
#include <numeric>
#include <vector>

namespace episweep {

/// Sorts by a key, and keeps the order of equals, so that a result is the same with any standard
/// library. GCC 12's std::stable_sort calls a function that it has deprecated, and Clang says so.
template <class Range, class Less = std::less<>, class Key>
void sort_stably(Range&& range, Less less, Key key) {
  std::vector items(std::make_move_iterator(range.begin()), std::make_move_iterator(range.end()));
  std::vector<std::size_t> order(items.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::sort(order, [&](std::size_t i, std::size_t j) {
    const auto a = std::invoke(key, items[i]);
    const auto b = std::invoke(key, items[j]);
    return less(a, b) || (!less(b, a) && i < j);
  });
  std::ranges::transform(order, range.begin(), [&](std::size_t i) { return std::move(items[i]); });
}

}  // namespace episweep

// Where the elements of some arrays lie in a kernel's memory. See kernels/lanes/team.hpp for packs
// and cells.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

namespace episweep {

/// Nodes, series, states, outputs or the like, by their numbers.
using Items = std::vector<std::size_t>;

class Packing {
 public:
  struct Array {
    Items items;
    std::size_t first;  // pack
  };

  explicit Packing(std::size_t team = 1, const std::vector<Items>& arrays = {});

  /// Returns its first pack. An item that is in several arrays is found in the first.
  std::size_t add(const Items& items);

  [[nodiscard]] std::size_t team() const { return team_; }
  [[nodiscard]] std::size_t packs() const { return cells_.size() / team_; }
  [[nodiscard]] std::size_t packs_for(std::size_t count) const {
    return (count + team_ - 1) / team_;
  }
  [[nodiscard]] const std::vector<Array>& arrays() const { return arrays_; }

  /// The item in each cell.
  [[nodiscard]] const Items& cells() const { return cells_; }

  [[nodiscard]] bool has(std::size_t item) const { return places_.contains(item); }
  [[nodiscard]] std::size_t cell(std::size_t item) const { return places_.at(item).cell; }
  [[nodiscard]] std::size_t pack(std::size_t item) const { return cell(item) / team_; }
  [[nodiscard]] std::size_t array_of(std::size_t item) const { return places_.at(item).array; }

  /// With the last repeated to fill its pack.
  [[nodiscard]] Items filled(Items items) const;

  /// The packs that hold just these items, in this order, if there are such.
  [[nodiscard]] std::optional<Items> packs_of(const Items& items) const;

  /// Those that hold some item that passes, and those whose items all do.
  [[nodiscard]] Items packs_with_some(const std::function<bool(std::size_t)>& passes) const;
  [[nodiscard]] Items packs_with_only(const std::function<bool(std::size_t)>& passes) const;

 private:
  struct Place {
    std::size_t cell;
    std::size_t array;
  };

  std::size_t team_;
  std::vector<Array> arrays_;
  Items cells_;
  std::unordered_map<std::size_t, Place> places_;
};

/// first, first + 1 and on, `count` of them.
Items items_from(std::size_t first, std::size_t count);

/// value_of(item) for each.
template <class ValueOf>
auto mapped(const Items& items, ValueOf value_of) {
  std::vector<std::decay_t<decltype(value_of(items[0]))>> values;
  values.reserve(items.size());
  for (const std::size_t item : items) {
    values.push_back(value_of(item));
  }
  return values;
}

/// Those with equal keys keep their order.
template <class Element, class KeyOf>
void sort_by(std::vector<Element>& elements, KeyOf key_of) {
  Items order = items_from(0, elements.size());
  const auto keys = mapped(order, [&](std::size_t i) { return std::pair(key_of(elements[i]), i); });
  std::ranges::sort(order, [&](std::size_t a, std::size_t b) { return keys[a] < keys[b]; });
  elements = mapped(order, [&](std::size_t i) { return std::move(elements[i]); });
}

}  // namespace episweep

// Gathers scalar operations into operations on arrays, from the results down to the states.
//
// The results come in the arrays that the model declares. An array asks for its operands in its own
// order, so they line up with it, whatever labels have statements of their own or entries of zero.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <unordered_set>
#include <vector>

#include "host/codegen/arrays/packing.hpp"

namespace episweep {

/// Items with equal keys can be elements of one array.
using Key = std::vector<std::uint64_t>;
using KeyOf = std::function<Key(std::size_t)>;

/// In the order of their first items.
std::vector<Items> split_by(const Items& items, const KeyOf& key_of);

/// The lists that are long enough become arrays, longest first, less what an earlier one has taken.
/// The other items are pooled by `kind` if they are many, and else stand alone.
std::vector<Items> arrays_among(std::vector<Items> lists, const KeyOf& kind);

std::vector<Items> each_alone(const Items& items);

class Packer {
 public:
  /// An item's operands are lower than it is. One of height 0 is given, and gets no array.
  Packer(std::function<std::size_t(std::size_t)> height, KeyOf kind, bool looped)
      : height_(std::move(height)), kind_(std::move(kind)), looped_(looped) {}

  void request(const Items& items);

  /// The highest array that is left, whose operands are to be requested before the next call.
  std::optional<Items> next();

 private:
  std::function<std::size_t(std::size_t)> height_;
  KeyOf kind_;
  bool looped_;  // if not, each item is an array
  std::map<std::size_t, std::vector<Items>, std::greater<>> requests_;  // by height
  std::vector<Items> ready_;
};

}  // namespace episweep

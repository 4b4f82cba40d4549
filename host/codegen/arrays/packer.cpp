#include "host/codegen/arrays/packer.hpp"

#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

namespace episweep {
namespace {

constexpr std::size_t least_array = 3;

/// A pool's operands must be looked up one by one, which only many items make worth while.
constexpr std::size_t least_pool = 8;

/// Of one kind. The shorter ones are pooled, so an irregular model's code does not grow with it.
constexpr std::size_t most_arrays = 32;

}  // namespace

std::vector<Items> split_by(const Items& items, const KeyOf& key_of) {
  std::map<Key, std::size_t> places;
  std::vector<Items> lists;
  for (const std::size_t item : items) {
    const std::size_t place = places.try_emplace(key_of(item), lists.size()).first->second;
    lists.resize(std::max(lists.size(), place + 1));
    lists[place].push_back(item);
  }
  return lists;
}

std::vector<Items> each_alone(const Items& items) {
  return mapped(items, [](std::size_t item) { return Items{item}; });
}

std::vector<Items> arrays_among(std::vector<Items> lists, const KeyOf& kind) {
  sort_by(lists, [](const Items& list) { return -std::ssize(list); });
  std::vector<Items> arrays;
  std::unordered_set<std::size_t> taken;
  std::map<Key, std::size_t> counts;
  Items left;
  const auto untaken = [&](Items items) {
    std::unordered_set<std::size_t> seen;
    std::erase_if(items,
                  [&](std::size_t one) { return taken.contains(one) || !seen.insert(one).second; });
    return items;
  };
  for (const Items& list : lists) {
    Items items = untaken(list);
    if (items.size() >= least_array && ++counts[kind(items[0])] <= most_arrays) {
      taken.insert(items.begin(), items.end());
      arrays.push_back(std::move(items));
    } else {
      left.insert(left.end(), items.begin(), items.end());
    }
  }
  for (const Items& pool : split_by(untaken(left), kind)) {
    std::ranges::copy(pool.size() >= least_pool ? std::vector<Items>{pool} : each_alone(pool),
                      std::back_inserter(arrays));
  }
  return arrays;
}

void Packer::request(const Items& items) {
  Items wanted = items;
  std::erase_if(wanted, [&](std::size_t item) { return height_(item) == 0; });
  const auto key_of = [&](std::size_t item) {
    Key key = kind_(item);
    key.push_back(height_(item));
    return key;
  };
  for (Items& list : split_by(wanted, key_of)) {
    requests_[height_(list[0])].push_back(std::move(list));
  }
}

std::optional<Items> Packer::next() {
  if (ready_.empty() && !requests_.empty()) {
    std::vector<Items> lists = std::move(requests_.extract(requests_.begin()).mapped());
    std::set<std::size_t> all;
    for (const Items& list : looped_ ? std::vector<Items>{} : lists) {
      all.insert(list.begin(), list.end());
    }
    ready_ = looped_ ? arrays_among(std::move(lists), kind_) : each_alone({all.begin(), all.end()});
    std::ranges::reverse(ready_);
  }
  if (ready_.empty()) {
    return std::nullopt;
  }
  Items items = std::move(ready_.back());
  ready_.pop_back();
  return items;
}

}  // namespace episweep

#include "host/codegen/arrays/packing.hpp"

#include <algorithm>
#include <numeric>
#include <span>

namespace episweep {

Packing::Packing(std::size_t team, const std::vector<Items>& arrays) : team_(team) {
  for (const Items& items : arrays) {
    add(items);
  }
}

std::size_t Packing::add(const Items& items) {
  arrays_.push_back({items, packs()});
  for (const std::size_t item : filled(items)) {
    places_.try_emplace(item, Place{cells_.size(), arrays_.size() - 1});
    cells_.push_back(item);
  }
  return arrays_.back().first;
}

Items Packing::filled(Items items) const {
  items.resize(packs_for(items.size()) * team_, items.empty() ? 0 : items.back());
  return items;
}

std::optional<Items> Packing::packs_of(const Items& items) const {
  const Items wanted = filled(items);
  Items found;
  for (std::size_t first = 0; first < wanted.size(); first += team_) {
    found.push_back(pack(wanted[first]));
    if (!std::ranges::equal(std::span(wanted).subspan(first, team_),
                            std::span(cells_).subspan(found.back() * team_, team_))) {
      return std::nullopt;
    }
  }
  return found;
}

Items Packing::packs_with_some(const std::function<bool(std::size_t)>& passes) const {
  Items found = items_from(0, packs());
  std::erase_if(found, [&](std::size_t pack) {
    return std::ranges::none_of(std::span(cells_).subspan(pack * team_, team_), passes);
  });
  return found;
}

Items Packing::packs_with_only(const std::function<bool(std::size_t)>& passes) const {
  Items found = items_from(0, packs());
  std::erase_if(found, [&](std::size_t pack) {
    return !std::ranges::all_of(std::span(cells_).subspan(pack * team_, team_), passes);
  });
  return found;
}

Items items_from(std::size_t first, std::size_t count) {
  Items items(count);
  std::iota(items.begin(), items.end(), first);
  return items;
}

}  // namespace episweep

#include "host/support/range_set.hpp"

#include <algorithm>
#include <iterator>

namespace episweep {

void RangeSet::add(RowRange range) {
  if (range.count == 0) {
    return;
  }
  auto next = ends_.upper_bound(range.first);
  const bool joins = next != ends_.begin() && std::prev(next)->second >= range.first;
  const auto run = joins ? std::prev(next) : ends_.emplace_hint(next, range.first, range.first);
  count_ -= run->second - run->first;
  run->second = std::max(run->second, range.end());
  for (; next != ends_.end() && next->first <= run->second; next = ends_.erase(next)) {
    count_ -= next->second - next->first;
    run->second = std::max(run->second, next->second);
  }
  count_ += run->second - run->first;
}

std::vector<RowRange> RangeSet::runs() const {
  std::vector<RowRange> all;
  all.reserve(ends_.size());
  for (const auto& [first, end] : ends_) {
    all.push_back({first, end - first});
  }
  return all;
}

std::vector<RowRange> RangeSet::gaps_in(RowRange range) const {
  std::vector<RowRange> gaps;
  std::uint64_t from = range.first;
  auto run = ends_.upper_bound(from);
  for (run = run == ends_.begin() ? run : std::prev(run);
       run != ends_.end() && run->first < range.end(); ++run) {
    if (run->first > from) {
      gaps.push_back({from, run->first - from});
    }
    from = std::max(from, run->second);
  }
  if (from < range.end()) {
    gaps.push_back({from, range.end() - from});
  }
  return gaps;
}

}  // namespace episweep

#include "host/engine/rounds.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

namespace episweep {

Round::Round(Partition its_rows, const RangeSet& needed)
    : rows(std::move(its_rows)), beginnings(needed.runs()) {
  for (const RowRange run : beginnings) {
    firsts_.push_back(firsts_.back() + run.count);
  }
}

std::uint32_t* Round::place(RowRange some, std::uint32_t* places) const {
  const auto run = std::ranges::upper_bound(beginnings, some.first, {}, &RowRange::first) - 1;
  const std::uint64_t first =
      firsts_[static_cast<std::size_t>(run - beginnings.begin())] + (some.first - run->first);
  std::iota(places, places + some.count, static_cast<std::uint32_t>(first));
  return places + some.count;
}

void Rounds::sort_more_blocks() {
  // Some 16 billion rows. Those that lie further apart solve their beginnings again.
  constexpr std::size_t most_blocks = std::size_t{1} << 22U;
  for (RowRange rows; blocks_.size() < most_blocks && (rows = queue_.take(1)).count > 0;) {
    blocks_.push_back({numbers_.of_row(rows.first), rows});
  }
  std::ranges::sort(blocks_, std::greater{}, &Block::beginning);
}

std::optional<Round> Rounds::next() {
  if (blocks_.empty()) {
    sort_more_blocks();
  }
  RangeSet needed;
  std::vector<RowRange> taken;
  for (; !blocks_.empty() && (taken.empty() || needed.count() + block_rows_ <= room_);
       blocks_.pop_back()) {
    numbers_.add_needed(taken.emplace_back(blocks_.back().rows), needed);
  }
  std::ranges::sort(taken, {}, &RowRange::first);
  Partition rows{block_rows_, {}};
  for (const RowRange block : taken) {
    const bool follows = !rows.ranges.empty() && rows.ranges.back().end() == block.first &&
                         rows.ranges.back().count % block_rows_ == 0;
    follows ? void(rows.ranges.back().count += block.count) : rows.ranges.push_back(block);
  }
  return taken.empty() ? std::nullopt : std::optional(Round(std::move(rows), needed));
}

}  // namespace episweep

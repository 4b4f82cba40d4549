#include "host/accumulators/point_sums.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <stdexcept>

#include "host/accumulators/positive_values.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

using EndingWords = std::array<kernel::U64, sizeof(kernel::Endings) / sizeof(kernel::U64)>;

/// A row's times lie together, so several are fetched at once, each into a column of a tile.
constexpr kernel::U32 tile_times = 16;

/// Columns that were a power of two apart would compete for the same lines of a cache.
std::size_t tile_rows(const kernel::Segment& segment) {
  return std::size_t{segment.chunk_rows} + 8;
}

template <std::size_t Times, class Number>
void transpose(const kernel::Chunk<Number>& chunk, double* tile, std::size_t rows) {
  constexpr std::size_t rows_ahead = 12;
  const std::size_t count = chunk.count;
  for (std::size_t row = 0; row < count; ++row) {
    const Number* ahead = chunk.values + std::min(row + rows_ahead, count - 1) * chunk.stride;
    __builtin_prefetch(ahead + Times / 2);
    __builtin_prefetch(ahead + Times - 1);
    const Number* own = chunk.values + row * chunk.stride;
    double* place = tile + row;
#pragma GCC unroll 16
    for (std::size_t time = 0; time < Times; ++time, place += rows) {
      *place = static_cast<double>(own[time]);
    }
  }
}

}  // namespace

PointSums::PointSums(const SummaryPlan& plan)
    : quantities(plan.quantities()),
      saltelli(plan.indexed_outputs, SaltelliSums(plan.saltelli)),
      all_samples_(plan.samples),
      outputs_(plan.outputs),
      times_(plan.times),
      is_float32_(plan.is_float32),
      locks_(plan.quantities() + 1) {}

RowRange PointSums::tile_at(std::size_t quantity) const {
  const std::size_t time = quantity >= outputs_ ? (quantity - outputs_) % times_ : times_;
  return time < times_ / tile_times * tile_times
             ? RowRange{quantity - time % tile_times, tile_times}
             : RowRange{quantity, 1};
}

void PointSums::add_chunk(const kernel::Segment& segment, std::size_t quantity,
                          const kernel::Chunk<double>& chunk) {
  const auto plain = extent_of_positive({chunk.values, chunk.count});
  const kernel::Extent extent = plain ? *plain : kernel::extent_of(chunk);
  quantities[quantity].add(segment, chunk, extent);
  if (quantity < saltelli.size()) {
    saltelli[quantity].add(segment, chunk, extent);
  }
}

template <class Number>
void PointSums::add_values(const kernel::Segment& segment) {
  const std::size_t rows = tile_rows(segment);
  UnsetVector<double> tile((segment.times >= tile_times ? tile_times : 1) * rows);
  for (kernel::U32 first = 0; first < segment.rows; first += segment.chunk_rows) {
    const std::size_t end = first < segment.kept_rows ? quantities.size() : segment.output_count;
    // Threads that all began with the same quantity would queue for every lock.
    const std::size_t start =
        end == 0 ? 0 : tile_at(kernel::keyed(0, segment.first_sample + first) % end).first;
    for (std::size_t done = 0; done < end;) {
      const auto quantity = static_cast<kernel::U32>((start + done) % end);
      const kernel::Chunk<Number> chunk(segment, quantity, first);
      const std::size_t columns = tile_at(quantity).count;
      const bool fills_tile = columns > 1;
      fills_tile ? transpose<tile_times>(chunk, tile.data(), rows)
                 : transpose<1>(chunk, tile.data(), rows);
      const std::scoped_lock lock(locks_[quantity]);
      for (std::size_t column = 0; column < columns; ++column) {
        if (column + 1 < columns) {
          quantities[quantity + column + 1].expect(chunk.count);
        }
        add_chunk(segment, quantity + column, {chunk, &tile[column * rows]});
      }
      done += columns;
    }
  }
}

bool PointSums::add(const kernel::Segment& segment) {
  is_float32_ ? add_values<float>(segment) : add_values<double>(segment);
  kernel::Endings more{};
  for (kernel::U32 first = 0; first < segment.rows; first += segment.chunk_rows) {
    kernel::add_endings(segment, first, more);
  }
  return add_endings(more, {{segment.first_sample, segment.rows}});
}

bool PointSums::add(const PointSums& other) {
  for (std::size_t quantity = 0; quantity < quantities.size(); ++quantity) {
    const std::scoped_lock lock(locks_[tile_at(quantity).first]);
    quantities[quantity].add(other.quantities.at(quantity));
    if (quantity < saltelli.size()) {
      saltelli[quantity].add(other.saltelli.at(quantity));
    }
  }
  return add_endings(other.endings, other.samples.runs());
}

bool PointSums::add_endings(const kernel::Endings& more, const std::vector<RowRange>& of) {
  const std::scoped_lock lock(locks_.back());
  add_limbs(endings.by_status, more.by_status);
  add_limbs(endings.by_method, more.by_method);
  for (int code = 0; code < kernel::status_codes; ++code) {
    kernel::raise_to(endings.not_first[code], more.not_first[code]);
  }
  for (const RowRange run : of) {
    const std::uint64_t expected = samples.count() + run.count;
    samples.add(run);
    if (samples.count() != expected) {
      throw std::logic_error("a sample was added up twice");
    }
  }
  return samples.count() == all_samples_;
}

void PointSums::write(WordWriter& out) const {
  const std::vector<RowRange> runs = samples.runs();
  out.put(runs.size());
  for (const RowRange run : runs) {
    out.put(run.first);
    out.put(run.count);
  }
  for (const kernel::U64 word : std::bit_cast<EndingWords>(endings)) {
    out.put(word);
  }
  std::ranges::for_each(quantities, [&](const Accumulator& one) { one.write(out); });
  std::ranges::for_each(saltelli, [&](const SaltelliSums& one) { one.write(out); });
}

void PointSums::read(WordReader& in) {
  for (std::uint64_t runs = in.get_up_to(all_samples_); runs > 0; --runs) {
    const std::uint64_t first = in.get_up_to(all_samples_);
    samples.add({first, in.get_up_to(all_samples_ - first)});
  }
  EndingWords words;
  std::ranges::generate(words, [&] { return in.get(); });
  endings = std::bit_cast<kernel::Endings>(words);
  std::ranges::for_each(quantities, [&](Accumulator& one) { one.read(in); });
  std::ranges::for_each(saltelli, [&](SaltelliSums& one) { one.read(in); });
}

}  // namespace episweep

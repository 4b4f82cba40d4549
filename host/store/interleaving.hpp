// The columns of an array take turns in their dataset: row by row, and each with all its times.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include "host/store/description.hpp"

namespace episweep {

struct Interleaving {
  Interleaving(const Description& description, const Column& column)
      : extent(description.extent(column)),
        run(std::max<std::uint64_t>(column.values,
                                    column.role == Role::trajectory ? description.times : 1)),
        width(column.width) {}

  /// Where a value of the column at `place` stands, in values from the dataset's start.
  [[nodiscard]] std::uint64_t index_of(std::uint64_t place, std::uint64_t value) const {
    return (value / run * extent + place) * run + value % run;
  }

  /// Both hold the same whole rows.
  void put(std::uint64_t place, std::span<const std::byte> column, std::span<std::byte> all) const {
    for (std::size_t from = 0, to = place * turn(); from < column.size();
         from += turn(), to += extent * turn()) {
      std::memcpy(&all[to], &column[from], turn());
    }
  }

  void take(std::uint64_t place, std::span<const std::byte> all,
            std::span<std::byte> column) const {
    for (std::size_t to = 0, from = place * turn(); to < column.size();
         to += turn(), from += extent * turn()) {
      std::memcpy(&column[to], &all[from], turn());
    }
  }

  /// The bytes that a column has at a time.
  [[nodiscard]] std::size_t turn() const { return run * width; }

  std::uint64_t extent;
  std::uint64_t run;
  std::size_t width;
};

}  // namespace episweep

// One number of each sample at a point, read from a result in pieces.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "host/accumulators/summary.hpp"
#include "host/analysis/statistics_backend.hpp"
#include "host/store/result_file.hpp"

namespace episweep {

/// Numbers that can be read again and again. Those that are not finite count as missing.
struct LazyColumn {
  using Visit = std::function<void(std::uint64_t first, std::span<double> piece)>;

  std::uint64_t count = 0;
  std::function<void(RowRange part, double* numbers)> read;
  /// Of a result without rows. Their moments and quantiles can then be had, and reading them fails.
  std::shared_ptr<const Summary> summary;

  /// Each piece holds whole groups. A last group that is incomplete is left out.
  void for_each_piece(const Visit& visit, std::uint64_t group = 1) const;
  [[nodiscard]] statistics::Moments moments(const StatisticsBackend& backend) const;
};

/// Number `place` of the summaries that a result without rows has of a point in a column.
LazyColumn summarised(const ResultFile& results, std::size_t column, std::uint64_t point,
                      std::uint64_t place);

/// Of each `run` values in turn, such as a draw's replicates. It is missing if any of them is.
LazyColumn means_of_runs(const LazyColumn& values, std::uint64_t run);

/// a - b, sample by sample.
LazyColumn difference_of(LazyColumn a, LazyColumn b);

/// A sampled parameter, an output, the status, or a trajectory at one of its times.
struct Quantity {
  std::size_t column = 0;
  std::uint64_t point = 0;
  std::uint64_t time = 0;
};

/// Trajectories are stored sample by sample, so it keeps as many times of one as fit. The results
/// must outlive it, and it must outlive its values.
class ColumnReader {
 public:
  ColumnReader(const ResultFile& results, const StatisticsBackend& backend)
      : results_(results), most_values_(backend.most_values) {}

  LazyColumn of(Quantity quantity);

  /// How many of a point's first samples ended well. Without rows, that is known only of all.
  std::optional<std::uint64_t> solved_among(std::uint64_t point, std::uint64_t samples);

 private:
  void read_times(Quantity first, std::uint64_t times, RowRange samples, double* numbers) const;
  void read_trajectory(Quantity quantity, std::uint64_t samples, RowRange part, double* numbers);

  const ResultFile& results_;
  std::uint64_t most_values_;
  Quantity held_;
  std::uint64_t held_times_ = 0;
  std::vector<double> slab_;  // [time][sample]
};

}  // namespace episweep

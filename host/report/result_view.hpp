// A result as a report sees it: the points that figures go through, and the words for its
// quantities.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/analysis/lazy_column.hpp"
#include "host/analysis/statistics_backend.hpp"
#include "host/report/words.hpp"
#include "host/store/description.hpp"
#include "host/store/labels.hpp"
#include "host/store/points.hpp"
#include "host/store/result_file.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// Some positions on an axis, in rising order of their values.
struct AxisPoints {
  std::vector<std::uint64_t> positions;
  std::vector<double> values;
};

/// The points that a figure compares, each with its label.
struct Contrast {
  std::vector<std::size_t> axes;  // along which they differ: one, or none
  std::vector<std::pair<std::string, std::uint64_t>> points;
};

/// The results must outlive it.
class ResultView {
 public:
  /// Each condition, AXIS=VALUE, holds an axis at a value in every figure. INDEX=LABEL chooses
  /// labels.
  ResultView(const ResultFile& studied, const StatisticsBackend& given,
             const std::vector<Span>& conditions);

  /// No more than `most`, evenly spread, with both ends.
  [[nodiscard]] AxisPoints axis_points(std::size_t axis, std::size_t most) const;
  /// Along the first free axis that is not `except`.
  [[nodiscard]] Contrast contrast(std::size_t most, std::optional<std::size_t> except = {}) const;
  /// "At b = 1." for the axes that a figure does not vary; empty if there are none.
  [[nodiscard]] std::string held_text(const std::vector<std::size_t>& varied) const;

  /// The median over the samples, and their central 95%. A `first_time` that never comes counts as
  /// later than any other: a median that is such is NaN, and a band stops at the end of the span.
  /// A condition has the share in which it holds, and no band.
  Estimate band(Quantity quantity);
  /// Its samples are no distribution, so its bands are just the first of them.
  [[nodiscard]] bool is_oneway() const { return description.design == "oneway"; }
  /// The band in words, with the share of the solved samples that have a value, unless all do.
  std::string band_in_words(Quantity quantity);
  /// What the rows at one point are: "sample", "replicate", or "row" if there are both.
  [[nodiscard]] const char* row_noun() const;
  /// Counts the samples in the bands that were taken since the last call.
  std::string band_text(bool with_interval = true);

  /// Of a trajectory. An incidence has no value at the first time, though a zero is stored.
  [[nodiscard]] AxisPoints time_points(std::size_t column, std::size_t most) const;

  [[nodiscard]] const Axis& grid_axis(std::size_t axis) const;
  [[nodiscard]] Words axis_words(std::size_t axis) const;

  /// Those that the conditions allow, by dataset. Where that leaves one column, it is drawn like a
  /// plain one.
  [[nodiscard]] std::vector<std::vector<std::size_t>> datasets(Role role) const;
  [[nodiscard]] std::string column_name(std::size_t column) const;
  [[nodiscard]] const Output& output_of(std::size_t column) const;
  [[nodiscard]] Words array_words(std::size_t column) const;
  [[nodiscard]] Words column_words(std::size_t column) const;

  const ResultFile& results;
  const Description& description;
  const StatisticsBackend backend;
  const Sweep sweep;
  const Labels labels;
  const Points points;
  ColumnReader reader;
  std::set<std::size_t> logarithmic;  // the columns that are drawn so
  std::uint64_t centre = 0;           // the point at which axes are held
  std::vector<std::size_t> free;      // the axes that figures may vary
  std::vector<std::size_t> numeric;   // those of them that are the grid's

 private:
  struct Band {
    Estimate estimate;  // infinite for a time that has not come
    double share = 1;   // of the solved samples, that have a value
  };

  Band unclipped_band(Quantity quantity);
  [[nodiscard]] bool is_call_of(std::size_t column, std::string_view function) const;

  bool has_late_times_ = false;
  bool has_shares_ = false;
  bool has_medians_ = false;
  std::uint64_t fewest_drawn_ = 0;
  std::uint64_t most_drawn_ = 0;
};

/// No more than `most` of 0 .. count-1, evenly spread, with both ends.
std::vector<std::uint64_t> thinned(std::uint64_t count, std::size_t most);

}  // namespace episweep

// What a result file holds, and which of its bytes belong to which rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/accumulators/point_sums.hpp"
#include "host/support/dates.hpp"
#include "host/support/hash.hpp"
#include "host/support/row_range.hpp"
#include "host/support/source.hpp"
#include "host/support/text.hpp"

namespace episweep {

constexpr std::uint64_t format_version = 3;
constexpr std::uint64_t diagnostics_bytes = 16384;

/// Everything from which the run can be repeated.
struct Origin {
  std::string model;
  std::string sweep;
  std::string table;  // of draws
  Names overrides;
  std::uint64_t seed = 0;
  std::map<std::string, std::string>
      files;  // the text of each that the model names, and any schedules
  std::optional<std::uint64_t> replicate_seed;  // if the method is random

  /// In words, the first thing that differs; empty if nothing does.
  [[nodiscard]] std::string difference_from(const Origin& other) const;
  [[nodiscard]] std::string fingerprint() const;
};

struct ResultAxis {
  std::string name;
  std::string description;
  std::uint64_t size = 0;
  Names labels;  // of the scenarios; other axes hold numbers
};

/// A file's checksum covers these codes: add to them, never renumber.
enum class Role : std::uint8_t {
  sampled = 0,
  output = 1,
  trajectory = 2,
  status = 3,
  method = 4,
  // Only a result without rows has these. There are three columns of targets, as GoalOutput has
  // them.
  target = 5,
  sobol = 6,
  first = 7
};

/// One number of each row, or one at each time. An array has a column for each label, and those
/// share a dataset.
struct Column {
  std::string name;  // such as top_child for one of an array
  std::string description;
  Role role = Role::output;
  std::size_t width = 8;  // bytes of one value
  std::string array;      // the array's name, or empty
  Names indices;
  std::uint64_t place = 0;   // in the array, with the last index the fastest
  std::uint64_t values = 0;  // that each point has, in a result without rows,
  Names inner;               // and their dimensions, which are not read back

  [[nodiscard]] const std::string& dataset() const { return array.empty() ? name : array; }
};

struct Shard {
  std::uint64_t index = 0;
  std::uint64_t count = 1;

  bool operator==(const Shard&) const = default;
};

struct Description {
  std::uint64_t format = format_version;
  Origin origin;
  std::string program_version;
  std::string sweep_name;
  std::string method;
  std::string precision;
  std::string design;  // empty without samples
  Calendar calendar;

  std::vector<ResultAxis> axes;
  std::vector<ResultAxis> groups;  // the indices of the arrays
  std::uint64_t samples = 1;       // the rows of a point, so with each replicate
  std::uint64_t replicates = 1;
  std::optional<std::uint64_t> keep;
  std::uint64_t times = 0;
  std::vector<Column> columns;  // those of one role are together, and the status is last

  std::uint64_t block_rows = 1;
  std::optional<Shard> shard;

  /// Without rows, each column holds some statistics of each point, and a block is one point. The
  /// rows are solved and shared out in chunks of `block_rows`, which start anew at each point.
  bool has_rows = true;
  std::vector<ResultAxis> inner_axes;  // the columns' further dimensions, which are not read back
  kernel::SaltelliShape saltelli{};

  [[nodiscard]] bool has_samples() const { return !design.empty(); }
  [[nodiscard]] bool has_replicates() const { return origin.replicate_seed.has_value(); }
  [[nodiscard]] std::uint64_t draws() const { return samples / replicates; }

  /// The rows that a file's `kept_sample` or `kept_replicate` counts as one.
  [[nodiscard]] std::uint64_t rows_a_kept() const { return has_samples() ? replicates : 1; }

  /// What a point's rows are, in the singular.
  [[nodiscard]] const char* row_noun() const { return has_replicates() ? "replicate" : "sample"; }

  [[nodiscard]] std::uint64_t points() const;
  [[nodiscard]] std::uint64_t rows() const { return points() * samples; }

  /// A point's position on one axis.
  [[nodiscard]] std::uint64_t position(std::uint64_t point, std::size_t axis) const;

  /// Blocks are numbered through the whole sweep. These are the ones that this file holds.
  [[nodiscard]] RowRange blocks() const;
  [[nodiscard]] RowRange rows_of(RowRange blocks) const;
  [[nodiscard]] RowRange own_rows() const;

  /// The values that some rows have in a column, counted through the whole sweep. The sampled
  /// parameters belong to the first replicates of the first point.
  [[nodiscard]] RowRange values_of(const Column& column, RowRange rows) const;

  /// The size of the file, to within its few pages of structure.
  [[nodiscard]] double bytes() const;

  [[nodiscard]] std::vector<std::size_t> columns_of(Role role) const;
  /// The columns of that role which `name` spells: one, or all those of an array.
  [[nodiscard]] std::vector<std::size_t> columns_named(const Span& name,
                                                       std::optional<Role> role) const;

  [[nodiscard]] const ResultAxis& group(const std::string& index) const;

  /// How many columns share this one's dataset.
  [[nodiscard]] std::uint64_t extent(const Column& column) const;

  /// The column's position on an index, if it has that index.
  [[nodiscard]] std::optional<std::uint64_t> position_of(const Column& column,
                                                         const std::string& index) const;
  [[nodiscard]] std::size_t status_column() const { return columns.size() - 1; }

  /// Fails if there are none. `what` needs them, and `other_way` is any remedy that does not.
  void need_rows(std::string_view what, std::string_view other_way = "") const;

  /// Of a result without rows.
  [[nodiscard]] SummaryPlan summary_plan() const;

 private:
  [[nodiscard]] RowRange own_share(std::uint64_t all) const;
  [[nodiscard]] RowRange whole_points(RowRange rows) const;
};

}  // namespace episweep

// What the commands that analyse a result share: their flags, and warnings that repeat.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "host/analysis/engine.hpp"
#include "host/analysis/values.hpp"
#include "host/cli/command.hpp"
#include "host/cli/table.hpp"
#include "host/store/description.hpp"
#include "host/store/points.hpp"
#include "host/store/result_file.hpp"

namespace episweep::cli {

/// RESULT, --where and --backend.
Options analysis_options();

/// --outputs and --over-time.
Options quantity_options();

Engine read_engine(const Arguments& arguments);

/// A share from 0 to 1, which may be written as 0.95 or 95%.
double read_share(const Span& text);

/// The outputs, or with --over-time the trajectories at each time, at each chosen point.
class Quantities {
 public:
  /// The file must outlive it.
  Quantities(const Arguments& arguments, const ResultFile& file);

  [[nodiscard]] const Points& points() const { return points_; }
  /// The axes, `time` if it applies, `output`, and then `more`.
  [[nodiscard]] Names headings(const Names& more) const;
  void for_each(const std::function<void(Quantity)>& visit) const;
  /// Writes the cells under the first of the headings.
  Table& begin_row(Table& table, Quantity quantity) const;
  /// "'I' at tau = 0.5, time 3"
  [[nodiscard]] std::string name(Quantity quantity) const;

 private:
  const Description& description_;
  Points points_;
  std::vector<std::size_t> columns_;
  std::vector<double> times_;
};

/// Prints the first few warnings of each kind, and counts the rest.
class Warnings {
 public:
  void add(const std::string& kind, const std::string& message);
  void finish() const;

 private:
  std::map<std::string, std::uint64_t> counts_;
};

}  // namespace episweep::cli

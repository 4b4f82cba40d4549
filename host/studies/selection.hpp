// Which of a result's quantities a study is of, and the first cells of their rows.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "host/analysis/lazy_column.hpp"
#include "host/interface/command.hpp"
#include "host/store/labels.hpp"
#include "host/store/points.hpp"

namespace episweep {

struct Selection {
  std::vector<Span> where;    // each is AXIS=VALUE or INDEX=LABEL
  std::vector<Span> outputs;  // none: all of them
  bool over_time = false;     // the trajectories at each time, in place of the outputs
};

/// --where, --outputs and --over-time.
Selection read_selection(const Arguments& arguments);

/// The selected quantities at each chosen point.
class Quantities {
 public:
  /// The results must outlive it.
  Quantities(const ResultFile& results, const Selection& selection);

  [[nodiscard]] const Points& points() const { return points_; }
  /// The axes, the indices of any arrays, `time` and `date` if they apply, `output`, and then
  /// `more`.
  [[nodiscard]] Names headings(const Names& more) const;
  void for_each(const std::function<void(Quantity)>& visit) const;
  /// Writes the cells under the first of the headings.
  void begin_row(TableSink& out, Quantity quantity) const;
  /// "'I' at tau = 0.5, time 3"
  [[nodiscard]] std::string name(Quantity quantity) const;

 private:
  const Description& description_;
  Labels labels_;
  Points points_;
  std::vector<std::size_t> columns_;
  Names indices_;
  std::vector<double> times_;
  Names dates_;
};

}  // namespace episweep

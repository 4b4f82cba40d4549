// The points of a result's scenarios and grid: their labels, and choosing among them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <vector>

#include "host/store/result_file.hpp"
#include "host/support/source.hpp"

namespace episweep {

struct AxisPosition {
  std::size_t axis;
  std::uint64_t position;
};

/// The results must outlive it.
class Points {
 public:
  /// Each condition is AXIS=VALUE. Several for one axis allow any of their values.
  explicit Points(const ResultFile& results, const std::vector<Span>& conditions = {});

  [[nodiscard]] Names axis_names() const;
  [[nodiscard]] std::size_t axis_named(const Span& name) const;

  /// Reads AXIS=VALUE.
  [[nodiscard]] AxisPosition locate(const Span& condition) const;

  [[nodiscard]] std::string label(AxisPosition at) const;
  [[nodiscard]] Names labels(std::uint64_t point) const;

  /// "scenario = nets, tau_1 = 0.5"
  [[nodiscard]] std::string place(std::uint64_t point,
                                  const std::vector<std::size_t>& except = {}) const;

  /// The point that differs from `point` only on one axis.
  [[nodiscard]] std::uint64_t moved(std::uint64_t point, AxisPosition to) const;

  /// Those that meet the conditions, in a group for each combination of values on some axes.
  [[nodiscard]] std::vector<Points> split_by(const std::vector<std::size_t>& axes) const;

  /// Whether the conditions leave an axis more than one value.
  [[nodiscard]] bool varies(std::size_t axis) const { return values_on(axis) > 1; }

  /// Of the points that meet the conditions.
  [[nodiscard]] std::uint64_t count() const;

  /// Visits the points that meet the conditions, in order.
  void for_each(const std::function<void(std::uint64_t point)>& visit) const;

 private:
  [[nodiscard]] std::uint64_t values_on(std::size_t axis) const {
    return allowed_[axis].empty() ? description_.axes[axis].size : allowed_[axis].size();
  }
  const ResultFile& results_;
  const Description& description_;
  std::vector<std::set<std::uint64_t>> allowed_;  // for each axis; empty allows all
};

}  // namespace episweep

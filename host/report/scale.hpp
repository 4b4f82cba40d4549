// An axis of a plot: its range, its ticks and their labels.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "host/support/dates.hpp"

namespace episweep {

struct Tick {
  double value;
  std::string label;
};

class Scale {
 public:
  /// Covers the finite values. With `rounded`, it ends on ticks, and starts at 0 if that is near.
  Scale(std::span<const double> values, bool rounded, bool logarithmic = false);

  /// For rising values along the bottom of a plot. With a start date, they are days since it.
  static Scale across(std::span<const double> rising, const Calendar& calendar,
                      bool logarithmic = false);

  /// For a result's values. A logarithmic one covers those above 0, and a plain one is rounded.
  static Scale of_values(std::vector<double> values, bool logarithmic);

  [[nodiscard]] bool is_logarithmic() const { return logarithmic_; }
  [[nodiscard]] double low() const { return low_; }
  [[nodiscard]] double high() const { return high_; }

  /// From 0 at the low end to 1 at the high end.
  [[nodiscard]] double share(double value) const;
  [[nodiscard]] const std::vector<Tick>& ticks() const { return ticks_; }

 private:
  void add_linear_ticks(bool rounded);
  void add_logarithmic_ticks();
  void add_date_ticks(Date start);

  double low_ = 0;
  double high_ = 1;
  bool logarithmic_;
  std::vector<Tick> ticks_;
};

/// Whether positive values are spaced more like a geometric series than an arithmetic one.
bool looks_geometric(std::span<const double> rising);

}  // namespace episweep

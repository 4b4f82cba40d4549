// Which values of a result's column, and which differences, say nothing but the solver's error.
#pragma once

#include <vector>

#include "host/analysis/lazy_column.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct Noise {
  /// Values in this range, other than `exact`, come from states that were under `atol`.
  double low = 0;
  double high = 0;
  double exact = 0;  // the value when the states are zero
  /// The size of a constant that the states are subtracted from, whose rounding the column shares.
  double offset = 0;
  double share = 0;  // of a value's size, that may be error

  [[nodiscard]] bool covers(double value) const {
    return value >= low && value <= high && value != exact;
  }

  /// How far a value may be from the true one.
  [[nodiscard]] double error_of(double value) const;
};

/// For each output and then each trajectory of the sweep that the results record.
std::vector<Noise> noise_of(const ResultFile& results, const Sweep& sweep);

struct TiedValues {
  LazyColumn values;
  double loss = 0;  // the share of the ranks' variance that the new ties have taken away
};

/// Makes values equal where many of them lie within the error of each other.
TiedValues with_ties(const LazyColumn& values, const Noise& noise);

}  // namespace episweep

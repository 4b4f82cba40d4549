// Which values of a result's column say nothing but the solver's error.
#pragma once

#include <vector>

#include "host/sweep/sweep.hpp"

namespace episweep {

struct Noise {
  /// Values in this range, other than `exact`, come from states that were under `atol`.
  double low = 0;
  double high = 0;
  double exact = 0;  // the value when the states are zero
  /// The size of a constant that the states are subtracted from, whose rounding the column shares.
  double offset = 0;

  [[nodiscard]] bool covers(double value) const {
    return value >= low && value <= high && value != exact;
  }
};

/// For each output and then each trajectory. `relative` is whether small states were followed.
std::vector<Noise> noise_of(const Sweep& sweep, bool relative);

}  // namespace episweep

// The series of a lean step without mixed precision. mixed_series.hpp has the same members.
#pragma once

#include "kernels/methods/expansion.hpp"
#include "kernels/methods/step_length.hpp"

namespace episweep::kernel {

template <class Model>
class LeanSeries {
 public:
  /// The step of one part's rows.
  struct Part : Expansion<Model> {
    static constexpr bool adaptive = true;
  };

  /// Whether a row's numbers are within the range of these series.
  static EPISWEEP_KERNEL Mask can_hold(const Position<Model>& /*at*/) { return everywhere(); }

  template <class Rows>
  EPISWEEP_KERNEL void expand(const Rows* rows, const Narrow* /*constants*/,
                              const Tolerance<Narrow>& /*rule*/, Narrow /*allowed*/,
                              const Settings& settings) {
    step_.unit = Model::scaled ? rows->memory.unit : real(1);
    step_.expand(rows->at, settings);
  }

  /// All of them, and those of a part that are in the rows' own precision.
  [[nodiscard]] EPISWEEP_KERNEL Narrow term_of(int series, int k) const {
    return step_.term[series][k];
  }
  [[nodiscard]] EPISWEEP_KERNEL const auto& wide_terms(int /*part*/) const { return step_.term; }
  [[nodiscard]] EPISWEEP_KERNEL Narrow unit() const { return step_.unit; }

  /// The longest step that the series may be summed over.
  [[nodiscard]] EPISWEEP_KERNEL Narrow reach(Narrow allowed) const { return allowed; }

  [[nodiscard]] EPISWEEP_KERNEL Narrow tolerance_of(int i, const Tolerance<Narrow>& rule) const {
    return rule.of(term_of(i, 0));
  }

  /// Whether rounding and the range of the numbers leave a step of this length within tolerance.
  [[nodiscard]] EPISWEEP_KERNEL NarrowMask is_precise(Narrow /*length*/) const {
    return everywhere();
  }

  /// Does the share of the sums that all the parts have in common.
  EPISWEEP_KERNEL void sum_high_terms(Narrow /*length*/) {}

  /// Places a part's step, and sums its series.
  template <class Rows>
  EPISWEEP_KERNEL Part& step_of(int /*part*/, const Rows& rows, Real wanted,
                                const Settings& settings) {
    step_.template place<Model::scaled>(rows.at, settings, wanted);
    step_.sum_series(rows.at);
    return step_;
  }

 private:
  Part step_;
};

}  // namespace episweep::kernel

// How long a step can be when a series starts at or near zero, and so has no size for its error to
// be relative to. Its first terms give it one, and if they too are zero it takes `atol`.
#pragma once

#include "kernels/methods/step_length.hpp"

namespace episweep::kernel {

template <class Model>
class NearZero {
 public:
  /// In s. Over a step of `brief` that, `atol` is enough for every series.
  template <class Expanded>
  static EPISWEEP_KERNEL Real length(const Expanded& series, Real brief, const Settings& settings) {
    const Head none = head_of(whole(-bits_of_one / order));
    Growth growth{none, none};
    for_rising<0, Model::states, has_compact_careful_step || !is_unrolled>(
        [&](int i) EPISWEEP_INLINED { raise<order>(growth, ends_of<order>(series, i), settings); });
    Model::for_each_followed_series([&](int i) EPISWEEP_INLINED {
      raise<order - 1>(growth, ends_of<order - 1>(series, i), settings);
    });
    return larger(length_for<Real>(row_largest(growth.relative)),
                  smaller(length_for<Real>(row_largest(growth.absolute)), brief));
  }

 private:
  static constexpr int order = Model::order;
  static constexpr int first_terms = order < 10 ? order / 2 - 1 : 4;

  struct Growth {
    Head relative;
    Head absolute;
  };

  /// A copy, since a call that got the series themselves would keep them all in memory.
  struct Ends {
    Real first[larger_of<first_terms, 0> + 1];
    Real before;
    Real last;
  };

  template <int Last, class Expanded>
  static EPISWEEP_KERNEL Ends ends_of(const Expanded& series, int i) {
    Ends ends{{series.term[i][0]}, series.term[i][Last - 1], series.term[i][Last]};
    EPISWEEP_UNROLL_TERMS
    for (int k = 1; k <= first_terms; ++k) {
      ends.first[k] = series.term[i][k];
    }
    return ends;
  }

  /// By the last two terms of a series, against its term k.
  template <int Last>
  static EPISWEEP_KERNEL Head growth_against(int k, const Ends& ends, Real rtol, Real atol) {
    const Real tolerance = mul_add(magnitude(ends.first[k]), rtol, atol);
    return larger(root_of(excess_of(ends.last, tolerance), Last - k),
                  root_of(excess_of(ends.before, tolerance), Last - 1 - k));
  }

  template <int Last>
  static EPISWEEP_RARE void raise(Growth& growth, const Ends& ends, const Settings& settings) {
    const Real rtol = real(settings.rtol);
    const Real least = real(least_followed) * rtol;
    const Head absolute = growth_against<Last>(0, ends, rtol, real(settings.atol));
    Head relative = growth_against<Last>(0, ends, rtol, least);
    if (const Mask zero = ends.first[0] == real(0); any(zero)) {
      Head leading = relative;
      Mask sizeless = zero;
      EPISWEEP_SELDOM_LOOP
      for (int k = 1; k <= first_terms; ++k) {
        leading = smaller(growth_against<Last>(k, ends, rtol, least), leading);
        sizeless = sizeless & (ends.first[k] == real(0));
      }
      relative = head_of(sizeless ? from_head(absolute)
                                  : (zero ? from_head(leading) : from_head(relative)));
    }
    growth = {larger(relative, growth.relative), larger(absolute, growth.absolute)};
  }
};

}  // namespace episweep::kernel

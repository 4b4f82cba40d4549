// From a row's index to the value of each of its inputs. The host and the GPU both run this.
#pragma once

#include "kernels/draws/functions.hpp"
#include "kernels/draws/schemes.hpp"

namespace episweep::kernel {

/// The point at `share` of the way from a to b, with both ends exact.
EPISWEEP_KERNEL double between(const InputRule& rule, double share, bool geometric) {
  if (share <= 0 || share >= 1) {
    return share <= 0 ? rule.a : rule.b;
  }
  return geometric ? exact::exp(rule.c + share * (rule.d - rule.c))
                   : rule.a + share * (rule.b - rule.a);
}

EPISWEEP_KERNEL double axis_value(const InputRule& rule, const double* table, U64 position) {
  if (rule.source == Source::listed_axis) {
    return table[rule.offset + position];
  }
  const double share = static_cast<double>(position) / static_cast<double>(rule.count - 1);
  return between(rule, share, rule.source == Source::log_axis);
}

/// By Clenshaw's recurrence.
EPISWEEP_KERNEL double tabled(const double* table, U64 pieces, double z) {
  const double place = (z + most_score) * (static_cast<double>(pieces) / (2 * most_score));
  const U64 piece = place > 0 ? static_cast<U64>(place) : 0;
  const U64 inside = piece < pieces ? piece : pieces - 1;
  const double* terms = table + inside * tabled_terms;
  const double x = 2 * (place - static_cast<double>(inside)) - 1;
  double sum = 0;
  double before = 0;
  EPISWEEP_ALWAYS_UNROLL
  for (int k = tabled_terms - 1; k >= 1; --k) {
    const double next = terms[k] + 2 * x * sum - before;
    before = sum;
    sum = next;
  }
  return terms[0] + (x * sum - before);
}

/// The distribution's value at probability u.
EPISWEEP_KERNEL double quantile(const InputRule& rule, const double* table, double u) {
  switch (rule.source) {
    case Source::normal:
    case Source::lognormal: {
      const double p = rule.c + u * (rule.d - rule.c);
      const double z = rule.b * exact::normal_quantile(p < 1 ? p : 1 - 0x1p-53);
      const double value = rule.source == Source::normal ? rule.a + z : rule.a * exact::exp(z);
      // The table holds the bounds, which rounding could otherwise pass.
      const double at_least = value < table[rule.offset] ? table[rule.offset] : value;
      return at_least > table[rule.offset + 1] ? table[rule.offset + 1] : at_least;
    }
    case Source::gamma:
    case Source::beta: {
      const double p = tabled(table + rule.offset, rule.count, exact::normal_quantile(u));
      if (rule.source == Source::gamma) {
        return rule.a * exact::exp(p);
      }
      const double value = rule.c + (rule.d - rule.c) / (1 + exact::exp(-p));
      return value < rule.d ? value : rule.d;
    }
    case Source::triangular: {
      const double range = rule.c - rule.a;
      return u * range < rule.b - rule.a
                 ? rule.a + exact::root(u * range * (rule.b - rule.a))
                 : rule.c - exact::root((1 - u) * range * (rule.c - rule.b));
    }
    case Source::integer:
    case Source::choice: {
      const auto slice = static_cast<U64>(u * static_cast<double>(rule.count));
      const U64 pick = slice < rule.count ? slice : rule.count - 1;
      return rule.source == Source::integer ? rule.a + static_cast<double>(pick)
                                            : table[rule.offset + pick];
    }
    case Source::uniform:
    case Source::loguniform:
    case Source::listed_axis:  // these five are never drawn here
    case Source::linear_axis:
    case Source::log_axis:
    case Source::host:
    case Source::stream:
      break;
  }
  return between(rule, u, rule.source == Source::loguniform);
}

/// The probability at which a sample draws from a rule's distribution.
EPISWEEP_KERNEL double probability_of(const Design& design, const InputRule& rule, U64 sample) {
  const double* mixing = design.table + rule.mixing_offset;
  if (rule.mixing == Mixing::strata) {
    return latin_unit(keyed(design.key, rule.dimension), static_cast<U64>(mixing[sample]), sample,
                      design.samples);
  }
  if (rule.mixing == Mixing::weights) {
    double score = 0;
    EPISWEEP_NEVER_UNROLL
    for (U32 other = 0; other <= rule.dimension; ++other) {
      if (mixing[other] != 0) {
        score += mixing[other] * exact::normal_quantile(unit_draw(design, other, sample, false));
      }
    }
    return exact::normal_probability(score);
  }
  const bool closed = rule.source == Source::uniform || rule.source == Source::loguniform ||
                      rule.source == Source::triangular;
  return unit_draw(design, rule.dimension, sample, closed);
}

EPISWEEP_KERNEL double sampled_value(const Design& design, const InputRule& rule, U64 sample) {
  return quantile(rule, design.table, probability_of(design, rule, sample));
}

EPISWEEP_KERNEL bool is_axis(const InputRule& rule) {
  return rule.source == Source::listed_axis || rule.source == Source::linear_axis ||
         rule.source == Source::log_axis;
}

/// A whole number, of as many bits as a float64 holds.
EPISWEEP_KERNEL double stream_value(U64 seed, U64 sample, U64 replicate) {
  return static_cast<double>(
      static_cast<long long>(keyed(keyed(keyed(2, seed), sample), replicate) >> 11U));
}

/// For any input but one that the host fills.
EPISWEEP_KERNEL double input_value(const Design& design, U32 input, U64 row) {
  const InputRule& rule = design.rules[input];
  if (is_axis(rule)) {
    return axis_value(rule, design.table, row / rule.stride % rule.count);
  }
  const U64 sample = (design.replicates > 1 ? row / design.replicates : row) % design.samples;
  return rule.source == Source::stream ? stream_value(rule.stride, sample, row % design.replicates)
                                       : sampled_value(design, rule, sample);
}

}  // namespace episweep::kernel

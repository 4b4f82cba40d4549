// The point of the unit cube that a design gives to a sample.
#pragma once

#include "kernels/draws/design.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep::kernel {

/// The coordinate of a Latin hypercube: a stratum of its own, and a random place inside it.
EPISWEEP_KERNEL U64 latin_stratum(U64 key, U64 sample, U64 samples) {
  return permuted(mix(key), sample, samples);
}

EPISWEEP_KERNEL double latin_unit(U64 key, U64 stratum, U64 sample, U64 samples) {
  const double unit =
      (static_cast<double>(stratum) + to_unit(keyed(key, sample))) / static_cast<double>(samples);
  return unit < 1 ? unit : 1 - 0x1p-53;
}

EPISWEEP_KERNEL U64 reversed(U64 x) {
  x = ((x >> 1U) & 0x5555555555555555ULL) | ((x & 0x5555555555555555ULL) << 1U);
  x = ((x >> 2U) & 0x3333333333333333ULL) | ((x & 0x3333333333333333ULL) << 2U);
  x = ((x >> 4U) & 0x0f0f0f0f0f0f0f0fULL) | ((x & 0x0f0f0f0f0f0f0f0fULL) << 4U);
  x = ((x >> 8U) & 0x00ff00ff00ff00ffULL) | ((x & 0x00ff00ff00ff00ffULL) << 8U);
  x = ((x >> 16U) & 0x0000ffff0000ffffULL) | ((x & 0x0000ffff0000ffffULL) << 16U);
  return (x >> 32U) | (x << 32U);
}

/// Sobol's sequence under a nested (Owen) scramble. With the digits reversed, sums and products
/// let each digit depend on just those before it, which is what keeps the points' strata.
EPISWEEP_KERNEL double sobol_unit(const Design& design, U32 dimension, U64 point) {
  const U32* direction = design.directions + static_cast<U64>(dimension) * sobol_bits;
  U64 digits = 0;
  for (; point != 0; point >>= 1U, ++direction) {
    digits ^= *direction & (0 - (point & 1U));
  }
  const U64 key = keyed(design.key, dimension);
  digits ^= digits * 0x9e3779b97f4a7c16ULL;
  digits += key;
  digits *= mix(key) | 1U;
  digits ^= digits * 0xbf58476d1ce4e5baULL;
  digits += key >> 32U;
  digits ^= digits * 0x94d049bb133111ecULL;
  return to_unit(reversed(digits));
}

/// A group is A, then A with each column in turn from B, then (for second order) B with each
/// column from A, then B.
EPISWEEP_KERNEL double saltelli_unit(const Design& design, U32 dimension, U64 sample) {
  const U64 member = sample % design.group;
  const bool from_b = member <= design.dimensions ? member == dimension + 1
                                                  : member + 1 == design.group ||
                                                        member != design.dimensions + dimension + 1;
  return sobol_unit(design, dimension + (from_b ? design.dimensions : 0), sample / design.group);
}

/// The move of a Morris path, counted from 0, in which a dimension changes.
EPISWEEP_KERNEL U64 morris_move(const Design& design, U32 dimension, U64 path) {
  return permuted(keyed(~design.key, path), dimension, design.dimensions);
}

/// A path starts on random levels, and moves each dimension once, by half of the levels.
EPISWEEP_KERNEL U32 morris_level(const Design& design, U32 dimension, U64 sample) {
  const U64 path = sample / design.group;
  const U64 start = keyed(keyed(design.key, dimension), path) % design.levels;
  const bool moved = sample % design.group > morris_move(design, dimension, path);
  return static_cast<U32>(moved ? (start + design.levels / 2) % design.levels : start);
}

/// Morris levels include 0 and 1 if `closed`; else they are the middles of equal slices.
EPISWEEP_KERNEL double unit_draw(const Design& design, U32 dimension, U64 sample, bool closed) {
  switch (design.scheme) {
    case Scheme::lhs: {
      const U64 key = keyed(design.key, dimension);
      return latin_unit(key, latin_stratum(key, sample, design.samples), sample, design.samples);
    }
    case Scheme::sobol:
      return sobol_unit(design, dimension, sample);
    case Scheme::saltelli:
      return saltelli_unit(design, dimension, sample);
    case Scheme::morris: {
      const double level = morris_level(design, dimension, sample);
      return closed ? level / (design.levels - 1) : (level + 0.5) / design.levels;
    }
    case Scheme::random:
    case Scheme::table:  // the host lists the values of these two
    case Scheme::oneway:
      break;
  }
  return to_unit(keyed(keyed(design.key, dimension), sample));
}

}  // namespace episweep::kernel

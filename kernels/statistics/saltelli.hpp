// The sums behind Sobol indices, added up a group of samples at a time, on the host and on a GPU.
//
// They are kept for each bucket of the bootstrap. The mean is not known until the end, so there are
// linear terms too, by which the products can then be centred. Values are taken in a unit that is a
// whole number of limbs. When that grows the lowest limbs drop out, just as if it had always been
// so.
#pragma once

#include "kernels/draws/keyed.hpp"
#include "kernels/statistics/chunks.hpp"

namespace episweep::kernel {

/// A fixed rotation would give each bucket one corner of a Sobol sequence.
EPISWEEP_KERNEL U64 bucket_of(U64 group, U64 buckets) {
  return (group + keyed(1, group - group % buckets) % buckets) % buckets;
}

constexpr int term_limbs = 6;
constexpr int term_places = 184;

/// A bucket holds its count of groups, and then the limbs of its terms. With a group's values at A,
/// at A with parameter j from B, at B with j from A, and at B called a, a_j, b_j and b:
///   linear     a + b; each a_j - a; for the second order each b_j - b
///   products   a^2 + b^2; each b (a_j - a) and (a_j - a)^2/2; for each pair b_j a_k - a b
struct SaltelliShape {
  U32 dimensions;
  U32 group;
  U32 buckets;
  U32 replicates;  // rows whose mean is one of those values

  [[nodiscard]] EPISWEEP_KERNEL U32 rows() const { return group * replicates; }

  [[nodiscard]] EPISWEEP_KERNEL bool has_pairs() const { return group > dimensions + 2; }
  [[nodiscard]] EPISWEEP_KERNEL U32 linear_terms() const { return group - 1; }
  [[nodiscard]] EPISWEEP_KERNEL U32 products() const {
    return 1 + 2 * dimensions + (has_pairs() ? dimensions * (dimensions - 1) / 2 : 0);
  }
  [[nodiscard]] EPISWEEP_KERNEL U64 bucket_words() const {
    return 1 + U64{term_limbs} * (linear_terms() + products());
  }
};

/// The unit is 2^(32*level), which is above every value.
EPISWEEP_KERNEL int level_of(const Extent& extent) {
  return (static_cast<int>(extent.largest() >> 52U) - 1023 + limb_bits) >> 5;
}

/// A group with a value that is not finite is left out.
template <class Number>
EPISWEEP_KERNEL void add_group(const Number* y, U64 number, const SaltelliShape& shape, int level,
                               U64* buckets) {
  for (U32 i = 0; i < shape.rows(); ++i) {
    if ((bits_in(static_cast<double>(y[i])) & ~sign_bit) >= bits_of_infinity) {
      return;
    }
  }
  U64* limbs = buckets + bucket_of(number, shape.buckets) * shape.bucket_words();
  increase(*limbs++, 1);
  const double root = two_to_the(-level * limb_bits / 2);
  const auto value = [&](U32 i) {
    double sum = 0;
    for (U32 row = i * shape.replicates; row < (i + 1) * shape.replicates; ++row) {
      sum += static_cast<double>(y[row]) * root * root;
    }
    return sum / shape.replicates;
  };
  const auto add = [&](double term) { add_digits(limbs, digits_of(term, term_places)); };
  const auto add_last = [&](double term) {
    add(term);
    limbs += term_limbs;
  };
  // By Dekker's split it is exact, and a variance that is small beside the mean keeps its digits.
  const auto add_square = [&](double x) {
    const double spread = x * (0x1p27 + 1);
    const double high = spread - (spread - x);
    add(high * high);
    add(2 * high * (x - high));
    add((x - high) * (x - high));
  };
  const U32 d = shape.dimensions;
  const double a = value(0);
  const double b = value(shape.group - 1);
  add(a);
  add_last(b);
  for (U32 i = 1; i + 1 < shape.group; ++i) {
    add_last(value(i) - (i <= d ? a : b));
  }
  add_square(a);
  add_square(b);
  limbs += term_limbs;
  for (U32 j = 0; j < d; ++j) {
    const double change = value(1 + j) - a;
    add_last(b * change);
    add_last(change * change / 2);
  }
  for (U32 j = 0; j < d && shape.has_pairs(); ++j) {
    const double of_b = value(1 + d + j) - b;
    for (U32 k = j + 1; k < d; ++k) {
      const double of_a = value(1 + k) - a;
      add_last(b * of_a + a * of_b + of_a * of_b);
    }
  }
}

}  // namespace episweep::kernel

#include "host/accumulators/positive_values.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace episweep {
namespace {

constexpr std::size_t at_once = kernel::GapSums::turns;

template <class Item, std::size_t Width>
struct VectorOf {
  using Type [[gnu::vector_size(Width * sizeof(Item))]] = Item;
};

#ifdef __x86_64__
template <class Work>
[[gnu::target("avx2"), gnu::flatten]] auto with_avx2(Work work) {
  return work.template operator()<4>();
}
#endif

/// Calls work<Width>(). Every 64-bit processor has vectors of two.
template <class Work>
auto in_widest_vectors(Work work) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) {
    return with_avx2(work);
  }
#endif
  return work.template operator()<2>();
}

}  // namespace

std::optional<kernel::Extent> extent_of_positive(std::span<const double> values) {
  return in_widest_vectors([values]<std::size_t Width>() -> std::optional<kernel::Extent> {
    using Vector = typename VectorOf<double, Width>::Type;
    if (values.size() < 2 * Width) {
      return std::nullopt;
    }
    Vector least = Vector{} + HUGE_VAL;
    Vector most{};
    Vector sum{};  // which a NaN spoils
    for (std::size_t row = 0; row < values.size(); row += 2 * Width) {
      const double* from = &values[std::min(row, values.size() - 2 * Width)];
      Vector a;
      Vector b;
      std::memcpy(&a, from, sizeof a);
      std::memcpy(&b, from + Width, sizeof b);
      const Vector lower = a < b ? a : b;
      const Vector higher = a > b ? a : b;
      least = least < lower ? least : lower;
      most = most > higher ? most : higher;
      sum += a + b;
    }
    double low = HUGE_VAL;
    double high = 0;
    for (std::size_t lane = 0; lane < Width; ++lane) {
      low = std::min(low, std::isfinite(sum[lane]) ? least[lane] : 0);
      high = std::max(high, double{most[lane]});
    }
    if (low <= 0) {
      return std::nullopt;
    }
    return kernel::Extent{values.size(), 0, {{~kernel::bits_in(low), kernel::bits_in(high)}, {}}};
  });
}

kernel::GapSums add_positive(std::span<const double> values, double centre, double scale,
                             Histogram::Counter& counter) {
  return in_widest_vectors([=, &counter]<std::size_t Width>() {
    using Vector = typename VectorOf<double, Width>::Type;
    using Bits = typename VectorOf<std::uint64_t, Width>::Type;
    using Bins = typename VectorOf<std::uint32_t, Width>::Type;
    Histogram::Counter own = counter;
    Vector sums[at_once / Width] = {};
    Vector squares[at_once / Width] = {};
    std::size_t row = 0;
    while (row + at_once <= values.size()) {
#pragma GCC unroll 2
      for (std::size_t part = 0; part < at_once / Width; ++part, row += Width, own.next += Width) {
        Vector some;
        std::memcpy(&some, &values[row], sizeof some);
        const Vector gaps = (some - centre) * scale;
        sums[part] += gaps;
        squares[part] += gaps * gaps;
        const Bins bins =
            __builtin_convertvector((reinterpret_cast<Bits>(some) >> own.shift) - own.first, Bins);
        std::memcpy(own.next, &bins, sizeof bins);
      }
    }
    kernel::GapSums all;
    std::memcpy(&all.sums, &sums, sizeof sums);
    std::memcpy(&all.squares, &squares, sizeof squares);
    for (; row < values.size(); ++row) {
      all.add(row % at_once, (values[row] - centre) * scale);
      own(kernel::bits_in(values[row]));
    }
    counter = own;
    return all;
  });
}

}  // namespace episweep

#include "host/accumulators/limbs.hpp"

#include <algorithm>
#include <boost/multiprecision/cpp_int.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <ranges>

#include "kernels/statistics/exact_sums.hpp"

namespace episweep {
namespace {

using Whole = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                            boost::multiprecision::et_off>;

/// whole*2^exponent
struct Exact {
  Whole whole;
  int exponent = 0;

  Exact operator*(const Exact& other) const {
    return {whole * other.whole, exponent + other.exponent};
  }

  Exact operator-(const Exact& other) const {
    const int least = std::min(exponent, other.exponent);
    return {in_units_of(least) - other.in_units_of(least), least};
  }

  [[nodiscard]] Whole in_units_of(int power) const {
    return whole * (Whole(1) << static_cast<unsigned>(exponent - power));
  }

  [[nodiscard]] long double rounded() const {
    const Whole size = abs(whole);
    const auto spare = size == 0 ? 0 : std::max<std::size_t>(msb(size), 63) - 63;
    return std::ldexp(static_cast<long double>((size >> spare).convert_to<std::uint64_t>()),
                      exponent + static_cast<int>(spare)) *
           static_cast<long double>(whole.sign());
  }
};

Exact exact_value(Limbs limbs, int places) {
  const auto first = std::ranges::find_if(limbs, [](kernel::U64 limb) { return limb != 0; });
  Exact value{0, kernel::limb_bits * static_cast<int>(first - limbs.begin()) - places};
  for (const kernel::U64 limb : std::span(first, limbs.end()) | std::views::reverse) {
    value.whole *= std::uint64_t{1} << kernel::limb_bits;
    value.whole += static_cast<std::int64_t>(limb);
  }
  return value;
}

}  // namespace

void add_limbs(std::span<kernel::U64> to, Limbs from) {
  std::ranges::transform(to, from, to.begin(), std::plus{});
}

void carry_limbs(std::span<kernel::U64> limbs) {
  for (std::size_t i = 0; i + 1 < limbs.size(); ++i) {
    // Towards zero, so that the limbs above a negative number stay empty.
    const std::int64_t carry =
        static_cast<std::int64_t>(limbs[i]) / (std::int64_t{1} << kernel::limb_bits);
    limbs[i] -= static_cast<kernel::U64>(carry) << kernel::limb_bits;
    limbs[i + 1] += static_cast<kernel::U64>(carry);
  }
}

long double value_of_limbs(Limbs limbs, int places) { return exact_value(limbs, places).rounded(); }

long double squares_about_mean(kernel::U64 count, Limbs sum, Limbs squares, int square_places) {
  const Exact total = exact_value(sum, square_places / 2);
  return (Exact{count} * exact_value(squares, square_places) - total * total).rounded() /
         static_cast<long double>(count);
}

long double squares_about(double centre, kernel::U64 count, Limbs sum, Limbs squares, int places) {
  const kernel::Digits digits = kernel::digits_of(centre);
  const Exact at{digits.is_negative ? -Whole(digits.digits) : Whole(digits.digits),
                 centre == 0 ? 0 : digits.exponent};
  return (exact_value(squares, places) - at * (exact_value(sum, places - 1) - Exact{count} * at))
      .rounded();
}

}  // namespace episweep

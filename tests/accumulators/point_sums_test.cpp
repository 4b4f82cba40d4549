#include "host/accumulators/point_sums.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <random>
#include <vector>

#include "host/accumulators/summary.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

constexpr kernel::U32 summed_chunk = 64;
constexpr kernel::U32 summed_rows = 100 * summed_chunk - 5;

/// Each turns a uniform draw into a value that is awkward in some way.
std::vector<std::function<double(double)>> awkward_laws() {
  return {[](double u) { return u; },
          [](double u) { return 1e9 + u; },
          [](double u) { return 1 + 1e-15 * u; },
          [](double u) { return std::tan(3.14159 * (u - 0.5)); },
          [](double u) { return std::pow(10, 600 * u - 300); },
          [](double u) { return -1e308 * u; },
          [](double u) { return 1e-320 * u; },
          [](double u) { return std::floor(5 * u) - 1; },
          [](double u) { return u < 0.4 ? 1e-3 * u : 1e6 + u; },
          [](double u) { return u < 0.3 ? std::sqrt(u - 0.1) / 0.0 : u; },
          [](double /*u*/) { return 0.1; }};
}

/// The chunks are dealt at random among three parts, which are then saved, read and merged.
std::vector<double> statistics_in_any_order(const std::vector<double>& values,
                                            std::mt19937_64& random) {
  const SummaryPlan plan{summed_rows, summed_rows, summed_chunk, 1};
  const std::vector<kernel::U8> statuses(summed_rows, kernel::ok);
  std::vector<kernel::U32> chunks(summed_rows / summed_chunk + 1);
  std::iota(chunks.begin(), chunks.end(), 0);
  std::ranges::shuffle(chunks, random);
  std::array parts{PointSums(plan), PointSums(plan), PointSums(plan)};
  for (const kernel::U32 chunk : chunks) {
    const kernel::U32 first = chunk * summed_chunk;
    const kernel::U32 rows = std::min(summed_chunk, summed_rows - first);
    parts.at(random() % parts.size())
        .add({&values[first], nullptr, &statuses[first], nullptr, first, rows, 0, rows, 0, 1, 0,
              summed_chunk});
  }
  PointSums all(plan);
  for (const PointSums& part : parts) {
    WordWriter out;
    part.write(out);
    const std::vector<std::byte> bytes = out.take();
    WordReader in(bytes);
    PointSums copy(plan);
    copy.read(in);
    EXPECT_EQ(all.add(copy), &part == &parts.back());
  }
  return all.quantities[0].statistics(summed_rows);
}

void expect_quantiles_of(const std::vector<double>& sorted, const Summary& summary) {
  const auto exact = [&](double probability) {
    const double place = std::clamp(probability, 0.0, 1.0) * static_cast<double>(sorted.size() - 1);
    const auto below = static_cast<std::size_t>(place);
    return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)],
                     place - static_cast<double>(below));
  };
  for (int i = 0; i <= 317; ++i) {
    const double p = i / 317.0;
    const double found = summary.quantile(p);
    EXPECT_TRUE((exact(p - 1e-3) <= found && found <= exact(p + 1e-3)) ||
                std::abs(found - exact(p)) <= 1e-3 * std::abs(exact(p)))
        << p << ": " << found << " for " << exact(p);
  }
}

TEST(PointSums, AreTheSameInAnyOrderAndAgreeWithTheSortedValues) {
  std::mt19937_64 random(1);
  int number = 0;
  for (const auto& law : awkward_laws()) {
    SCOPED_TRACE(number++);
    std::vector<double> values(summed_rows);
    std::ranges::generate(values, [&] { return law(std::generate_canonical<double, 53>(random)); });
    const std::vector<double> first = statistics_in_any_order(values, random);
    EXPECT_THAT(statistics_in_any_order(values, random),
                testing::Pointwise(testing::Truly([](const auto& pair) {
                                     return kernel::bits_in(std::get<0>(pair)) ==
                                            kernel::bits_in(std::get<1>(pair));
                                   }),
                                   first));

    std::erase_if(values, [](double x) { return !std::isfinite(x); });
    std::ranges::sort(values);
    const auto count = static_cast<long double>(values.size());
    const long double origin = values[0];
    long double mean = 0;
    long double squares = 0;
    std::ranges::for_each(values, [&](double x) { mean += (x - origin) / count; });
    std::ranges::for_each(values, [&](double x) { squares += std::pow(x - origin - mean, 2); });
    const auto sd = static_cast<double>(std::sqrt(squares / (count - 1)));
    const Summary summary(first);
    EXPECT_EQ(summary[Statistic::count], count);
    EXPECT_EQ(summary[Statistic::min], values.front());
    EXPECT_EQ(summary[Statistic::max], values.back());
    EXPECT_NEAR(summary[Statistic::mean], static_cast<double>(origin + mean),
                1e-15 * std::max(-values.front(), values.back()) + 5e-324);
    EXPECT_NEAR(summary[Statistic::sd], sd, 1e-13 * sd + 5e-324);
    expect_quantiles_of(values, summary);
  }
}

}  // namespace
}  // namespace episweep

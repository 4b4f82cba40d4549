#include "host/sweep/resampling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>

#include "kernels/draws/keyed.hpp"

namespace episweep {

void resample(std::vector<NumberColumn>& columns, const NumberColumn& weights, Sampling& sampling) {
  const auto [least, most] = std::ranges::minmax(weights.values);
  if (least < 0 || most == 0) {
    weights.span.fail(least < 0 ? "some of these weights are negative" : "these weights are all 0",
                      "give the weights themselves, and not their logarithms");
  }
  std::vector<double> totals;
  double squares = 0;
  for (const double weight : weights.values) {
    totals.push_back((totals.empty() ? 0 : totals.back()) + weight / most);
    squares += (weight / most) * (weight / most);
  }
  const auto count = static_cast<double>(sampling.count);
  const double effective = totals.back() * totals.back() / squares;
  if (effective < std::min({100.0, count / 2, static_cast<double>(totals.size()) / 2})) {
    sampling.warnings.push_back(
        fmt::format("the weights '{}' are so uneven that the table is worth about {:.0f} equal "
                    "draws, however large `count` is; give it more rows",
                    weights.name, effective));
  }
  const kernel::U64 key = kernel::keyed(1, sampling.seed);
  const double shift = kernel::to_unit(kernel::keyed(key, 0));
  std::vector<std::size_t> rows(sampling.count);
  for (std::uint64_t i = 0; i < rows.size(); ++i) {
    const auto place = static_cast<double>(kernel::permuted(key, i, rows.size()));
    rows[i] = static_cast<std::size_t>(
        std::ranges::lower_bound(totals, (place + shift) / count * totals.back()) - totals.begin());
  }
  for (NumberColumn& column : columns) {
    std::vector<double> values(rows.size());
    std::ranges::transform(rows, values.begin(),
                           [&](std::size_t row) { return column.values[row]; });
    column.values = std::move(values);
  }
}

}  // namespace episweep

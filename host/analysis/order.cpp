#include "host/analysis/order.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <memory>
#include <numeric>

#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

std::vector<double> present_values(const LazyColumn& values) {
  std::vector<double> all(values.count);
  values.read({0, values.count}, all.data());
  std::erase_if(all, [](double x) { return !std::isfinite(x); });
  return all;
}

/// Counts the values at and between some of their number, the knots. Cell 2k + 1 is knot k itself,
/// and cell 2k lies just below it.
class Knots {
 public:
  Knots(const StatisticsBackend& backend, const LazyColumn& values) {
    const statistics::Moments all = values.moments(backend);
    knots_ = {all.least, all.most};
    const std::uint64_t stride = static_cast<std::uint64_t>(all.count) / wanted_knots + 1;
    std::uint64_t seen = 0;
    std::uint64_t next = 0;
    for_each_present(values, [&](double x) {
      if (seen++ == next) {
        knots_.push_back(x);
        next += 1 + kernel::keyed(0, seen) % (2 * stride - 1);
      }
    });
    backend.sort(knots_);
    knots_.erase(std::unique(knots_.begin(), knots_.end()), knots_.end());
    before_.resize(2 * knots_.size() + 1);
    for_each_present(values, [&](double x) { ++before_[cell_of(x) + 1]; });
    std::partial_sum(before_.begin(), before_.end(), before_.begin());
  }

  template <class Visit>
  static void for_each_present(const LazyColumn& values, Visit visit) {
    values.for_each_piece([&](std::uint64_t, std::span<double> piece) {
      for (const double x : piece) {
        if (std::isfinite(x)) {
          visit(x);
        }
      }
    });
  }

  [[nodiscard]] std::uint64_t count() const { return before_.back(); }
  [[nodiscard]] std::uint64_t before(std::size_t cell) const { return before_[cell]; }
  [[nodiscard]] double knot(std::size_t cell) const { return knots_[cell / 2]; }

  /// A binary search without branches, as no processor could predict them.
  [[nodiscard]] std::size_t cell_of(double x) const {
    std::size_t low = 0;
    for (std::size_t size = knots_.size(); size > 1; size -= size / 2) {
      low += static_cast<std::size_t>(knots_[low + size / 2 - 1] < x) * (size / 2);
    }
    return 2 * low + static_cast<std::size_t>(knots_[low] == x);
  }

  [[nodiscard]] std::size_t cell_holding(std::uint64_t place) const {
    return static_cast<std::size_t>(std::ranges::upper_bound(before_, place) - before_.begin() - 1);
  }

  [[nodiscard]] double rank(double x) const {
    const std::size_t cell = cell_of(x);
    const double share = cell % 2 == 1 ? 0.5 : (x - knot(cell - 1)) / (knot(cell) - knot(cell - 1));
    return static_cast<double>(before_[cell]) + 0.5 +
           share * static_cast<double>(before_[cell + 1] - before_[cell]);
  }

 private:
  static constexpr std::uint64_t wanted_knots = 8192;

  std::vector<double> knots_;
  std::vector<std::uint64_t> before_;
};

template <class At>
double interpolated(std::uint64_t count, double probability, At at) {
  if (count == 0) {
    return no_value;
  }
  const double place = probability * static_cast<double>(count - 1);
  const auto below = static_cast<std::uint64_t>(place);
  const double low = at(below);
  return low + (place - static_cast<double>(below)) * (at(std::min(below + 1, count - 1)) - low);
}

/// Keeps and sorts only the cells in which the quantiles lie.
std::vector<double> quantiles_in_passes(const StatisticsBackend& backend, const LazyColumn& values,
                                        std::span<const double> probabilities) {
  const Knots knots(backend, values);
  std::map<std::size_t, std::vector<double>> cells;
  for (const double probability : probabilities) {
    interpolated(knots.count(), probability, [&](std::uint64_t place) {
      cells.try_emplace(knots.cell_holding(place));
      return 0.0;
    });
  }
  for (auto& [cell, members] : cells) {
    members.reserve(cell % 2 == 0 ? knots.before(cell + 1) - knots.before(cell) : 0);
  }
  Knots::for_each_present(values, [&](double x) {
    for (auto& [cell, members] : cells) {
      if (cell % 2 == 0 && std::min(x - knots.knot(cell - 1), knots.knot(cell) - x) > 0) {
        members.push_back(x);
      }
    }
  });
  for (auto& [cell, members] : cells) {
    backend.sort(members);
  }
  std::vector<double> results;
  for (const double probability : probabilities) {
    results.push_back(interpolated(knots.count(), probability, [&](std::uint64_t place) {
      const std::size_t cell = knots.cell_holding(place);
      return cell % 2 == 1 ? knots.knot(cell) : cells[cell][place - knots.before(cell)];
    }));
  }
  return results;
}

double centred(double rank, std::uint64_t count) {
  return (rank - 0.5) / static_cast<double>(count) - 0.5;
}

}  // namespace

double sorted_quantile(std::span<const double> sorted, double probability) {
  return interpolated(sorted.size(), probability,
                      [&](std::uint64_t place) { return sorted[place]; });
}

std::vector<double> quantiles(const StatisticsBackend& backend, const LazyColumn& values,
                              std::span<const double> probabilities) {
  if (values.summary) {
    std::vector<double> kept(probabilities.size());
    std::ranges::transform(probabilities, kept.begin(),
                           std::bind_front(&Summary::quantile, values.summary));
    return kept;
  }
  if (values.count > backend.most_values / 2) {
    return quantiles_in_passes(backend, values, probabilities);
  }
  std::vector<double> sorted = present_values(values);
  if (sorted.size() > 1) {
    backend.sort(sorted);
  }
  std::vector<double> results;
  for (const double probability : probabilities) {
    results.push_back(sorted_quantile(sorted, probability));
  }
  return results;
}

LazyColumn ranks_of(const StatisticsBackend& backend, const LazyColumn& values,
                    std::uint64_t most_held) {
  if (values.count > most_held) {
    return {values.count, [values, knots = std::make_shared<Knots>(backend, values)](
                              RowRange part, double* numbers) {
              values.read(part, numbers);
              for (double& x : std::span(numbers, part.count)) {
                x = std::isfinite(x) ? centred(knots->rank(x), knots->count()) : no_value;
              }
            }};
  }
  std::vector<double> ranks = present_values(values);
  backend.rank(ranks);
  const auto held = std::make_shared<std::vector<double>>(values.count);
  values.read({0, values.count}, held->data());
  std::size_t next = 0;
  for (double& x : *held) {
    x = std::isfinite(x) ? centred(ranks[next++], ranks.size()) : no_value;
  }
  return {values.count, [held](RowRange part, double* numbers) {
            std::copy_n(&(*held)[part.first], part.count, numbers);
          }};
}

}  // namespace episweep

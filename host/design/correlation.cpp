#include "host/design/correlation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "kernels/draws/inputs.hpp"

namespace episweep {
namespace {

using Columns = std::vector<std::vector<double>>;

constexpr double rounding = 1e-12;

/// Cholesky's lower factor. It allows a singular matrix, as a correlation of 1 makes, and its sums
/// are in one order on every processor.
std::optional<SquareMatrix> lower_root(SquareMatrix matrix) {
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    std::vector<double>& row = matrix[i];
    for (std::size_t j = 0; j <= i; ++j) {
      const double rest =
          row[j] - std::inner_product(row.data(), row.data() + j, matrix[j].data(), 0.0);
      const bool is_free = j == i ? rest > rounding : matrix[j][j] > 0;
      if (!is_free && std::abs(rest) > rounding) {
        return std::nullopt;
      }
      row[j] = is_free ? (j == i ? std::sqrt(rest) : rest / matrix[j][j]) : 0;
    }
    std::fill(row.data() + i + 1, row.data() + row.size(), 0.0);
  }
  return matrix;
}

void add_multiple(std::vector<double>& to, double factor, const std::vector<double>& from) {
  for (std::size_t i = 0; i < to.size(); ++i) {
    to[i] += factor * from[i];
  }
}

/// Takes out the correlations that the columns have by chance, by Gram and Schmidt's method. With
/// too few samples for that, they stay as they are.
Columns made_independent(const Columns& scores) {
  Columns columns = scores;
  const auto dot = [](const auto& a, const auto& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  for (std::size_t i = 0; i < columns.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      add_multiple(columns[i], -dot(columns[i], columns[j]), columns[j]);
    }
    const double length = std::sqrt(dot(columns[i], columns[i]));
    if (!(length > 1e-6)) {
      return scores;
    }
    std::ranges::for_each(columns[i], [&](double& value) { value /= length; });
  }
  return columns;
}

std::vector<double> ranks_from_zero(const std::vector<double>& values) {
  std::vector<std::pair<double, std::size_t>> order(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    order[i] = {values[i], i};
  }
  std::ranges::sort(order);
  std::vector<double> ranks(values.size());
  for (std::size_t rank = 0; rank < order.size(); ++rank) {
    ranks[order[rank].second] = static_cast<double>(rank);
  }
  return ranks;
}

/// 2 sin(πρ/6), by its series, which gives the same bits with any library.
double of_normal_scores(double rank_correlation) {
  const double angle = std::numbers::pi / 6 * rank_correlation;
  double sum = 1;
  for (int k = 18; k >= 2; k -= 2) {
    sum = 1 - sum * angle * angle / (k * (k + 1));
  }
  return std::abs(rank_correlation) == 1 ? rank_correlation : 2 * angle * sum;
}

}  // namespace

std::optional<SquareMatrix> weights_for(SquareMatrix rank_correlations) {
  for (std::vector<double>& row : rank_correlations) {
    std::ranges::transform(row, row.begin(), of_normal_scores);
  }
  return lower_root(std::move(rank_correlations));
}

Columns correlated_strata(const Correlation& correlation, std::uint64_t key,
                          std::uint64_t samples) {
  Columns scores;
  for (const std::size_t dimension : correlation.dimensions) {
    std::vector<double>& column = scores.emplace_back(samples);
    for (std::uint64_t i = 0; i < samples; ++i) {
      const auto stratum =
          static_cast<double>(kernel::latin_stratum(kernel::keyed(key, dimension), i, samples));
      column[i] = kernel::exact::normal_quantile((stratum + 0.5) / static_cast<double>(samples));
    }
  }
  scores = made_independent(scores);
  Columns strata;
  for (const std::vector<double>& weights : correlation.weights) {
    std::vector<double> mixed(samples);
    for (std::size_t j = 0; j < scores.size(); ++j) {
      add_multiple(mixed, weights[j], scores[j]);
    }
    strata.push_back(ranks_from_zero(mixed));
  }
  return strata;
}

}  // namespace episweep

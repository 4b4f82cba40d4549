#include "host/sweep/quantile_table.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

#include "kernels/draws/inputs.hpp"

namespace episweep {
namespace {

using kernel::most_score;
using kernel::tabled_terms;

constexpr std::size_t least_pieces = 16;
constexpr std::size_t most_pieces = 256;

double score_at(std::size_t piece, std::size_t pieces, double x) {
  return most_score * ((2 * static_cast<double>(piece) + x + 1) / static_cast<double>(pieces) - 1);
}

double angle_of(std::size_t node) {
  return std::numbers::pi * (static_cast<double>(node) + 0.5) / tabled_terms;
}

std::vector<double> interpolated(const std::function<double(double)>& of_score,
                                 std::size_t pieces) {
  std::vector<double> table;
  for (std::size_t piece = 0; piece < pieces; ++piece) {
    std::array<double, tabled_terms> values{};
    for (std::size_t node = 0; node < values.size(); ++node) {
      values.at(node) = of_score(score_at(piece, pieces, std::cos(angle_of(node))));
    }
    // Differences from one of the values keep the rounding of the sums small.
    const double middle = values[tabled_terms / 2];
    for (int k = 0; k < tabled_terms; ++k) {
      double sum = 0;
      for (std::size_t node = 0; node < values.size(); ++node) {
        sum += (values.at(node) - middle) * std::cos(k * angle_of(node));
      }
      table.push_back(k == 0 ? middle + sum / tabled_terms : 2 * sum / tabled_terms);
    }
  }
  return table;
}

/// An interpolant's error is largest at the ends of its piece, and halfway between its nodes.
bool is_accurate(const std::vector<double>& table, const std::function<double(double)>& of_score) {
  const std::size_t pieces = table.size() / tabled_terms;
  for (std::size_t piece = 0; piece < pieces; ++piece) {
    for (const double x : {-0.9999, -0.5, 0.0, 0.5, 0.9999}) {
      const double z = score_at(piece, pieces, x);
      const double exact = of_score(z);
      const double error = std::abs(kernel::tabled(table.data(), pieces, z) - exact);
      if (!std::isfinite(exact) || !(error <= 4e-14 + 4e-15 * std::abs(exact))) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace

std::vector<double> quantile_table(const std::function<double(double z)>& of_score) {
  if (!std::isfinite(of_score(-most_score) + of_score(most_score))) {
    return {};
  }
  for (std::size_t pieces = least_pieces; pieces <= most_pieces; pieces *= 4) {
    if (std::vector<double> table = interpolated(of_score, pieces); is_accurate(table, of_score)) {
      return table;
    }
  }
  return {};
}

}  // namespace episweep

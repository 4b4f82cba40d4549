// The designs' defining properties. Distributions are compared with SciPy in tests/program.
#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <set>

#include "kernels/draws/inputs.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using Rows = std::vector<std::vector<double>>;
using testing::ElementsAre;

Rows draws_of(const std::string& settings, const std::string& distribution = "uniform = [0, 1]") {
  const Sweep sweep = sweep_of(
      "param a = 0\nparam b = 0\nparam c = 0",
      fmt::format("[sample]\n{0}\n[sample.vary]\na.{1}\nb.{1}\nc.{1}", settings, distribution));
  const Draws draws(sweep.design);
  Rows rows(sweep.design.rows());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    rows[row] = draws.row(row);
  }
  return rows;
}

std::size_t cells_hit(const Rows& rows, const std::array<std::size_t, 3>& slices) {
  std::set<std::array<double, 3>> cells;
  for (const auto& row : rows) {
    std::array<double, 3> cell{};
    for (std::size_t i = 0; i < 3; ++i) {
      cell.at(i) = std::floor(row[i] * static_cast<double>(slices.at(i)));
    }
    cells.insert(cell);
  }
  return cells.size();
}

TEST(Designs, ALatinHypercubeHasOneDrawInEveryStratum) {
  for (const std::size_t count : {1U, 2U, 7U, 64U, 65U, 129U, 1000U}) {
    const Rows rows = draws_of(fmt::format("design = 'lhs'\ncount = {}", count));
    EXPECT_EQ(cells_hit(rows, {count, 1, 1}), count);
    EXPECT_EQ(cells_hit(rows, {1, 1, count}), count);
  }
}

TEST(Designs, ColumnsAreUncorrelated) {
  for (const std::string design : {"random", "lhs"}) {
    const Rows rows = draws_of("count = 20000\ndesign = '" + design + "'");
    double across = 0;
    double along = 0;
    for (std::size_t i = 1; i < rows.size(); ++i) {
      across += 12 * (rows[i][0] - 0.5) * (rows[i][1] - 0.5) / 20000;
      along += 12 * (rows[i][2] - 0.5) * (rows[i - 1][2] - 0.5) / 20000;
    }
    EXPECT_NEAR(across, 0, 4 / std::sqrt(20000.0));
    EXPECT_NEAR(along, 0, 4 / std::sqrt(20000.0));
  }
}

// Sobol's first two dimensions are a (0, m, 2)-net, and a nested scramble keeps that.
TEST(Designs, ScrambledSobolPointsAreStillANet) {
  const Rows rows = draws_of("design = 'sobol'\ncount = 256\nseed = 5");
  for (std::size_t across = 1; across <= 256; across *= 2) {
    EXPECT_EQ(cells_hit(rows, {across, 256 / across, 1}), 256U);
  }
  EXPECT_EQ(cells_hit(rows, {1, 1, 256}), 256U);
}

TEST(Designs, SeedsGiveDifferentRepeatableDraws) {
  for (const std::string design : {"random", "lhs", "sobol", "saltelli", "morris"}) {
    const std::string settings = "count = 8\ndesign = '" + design + "'\nseed = ";
    EXPECT_EQ(draws_of(settings + "1"), draws_of(settings + "1"));
    EXPECT_NE(draws_of(settings + "1"), draws_of(settings + "2"));
  }
}

TEST(Designs, ASaltelliGroupCrossesTwoPoints) {
  const Rows rows = draws_of("design = 'saltelli'\ncount = 2\nsecond_order = true");
  ASSERT_EQ(rows.size(), 16U);
  const auto& a = rows[8];
  const auto& b = rows[15];
  EXPECT_THAT(rows[10], ElementsAre(a[0], b[1], a[2]));
  EXPECT_THAT(rows[14], ElementsAre(b[0], b[1], a[2]));
  EXPECT_NE(a, b);
}

TEST(Designs, MorrisDrawsAllSixLevelsAndMovesEachParameterOnce) {
  const Rows rows = draws_of("design = 'morris'\ncount = 50\nlevels = 6");
  std::set<double> levels;
  for (std::size_t path = 0; path < rows.size(); path += 4) {
    for (std::size_t i = 0; i < 3; ++i) {
      int moves = 0;
      for (std::size_t row = path + 1; row < path + 4; ++row) {
        moves += rows[row][i] != rows[row - 1][i] ? 1 : 0;
      }
      EXPECT_EQ(moves, 1);
      EXPECT_NEAR(std::abs(rows[path + 3][i] - rows[path][i]), 0.6, 1e-15);
      levels.insert(rows[path][i]);
    }
  }
  EXPECT_THAT(levels, ElementsAre(0, 0.2, 0.4, 0.6, 0.8, 1));
}

// The normal quantiles at 1/8 and 3/8, from tables.
TEST(Designs, MorrisTakesUnboundedDistributionsAtTheMiddlesOfSlices) {
  std::set<double> levels;
  for (const auto& row :
       draws_of("design = 'morris'\ncount = 20", "normal = { mean = 0, sd = 1 }")) {
    levels.insert(std::round(row[0] * 1e4) / 1e4);
  }
  EXPECT_THAT(levels, ElementsAre(-1.1503, -0.3186, 0.3186, 1.1503));
}

TEST(Draws, PortableFunctionsMatchTheStandardLibrary) {
  for (int i = -700; i <= 700; i += 7) {
    const double x = i * 0.9973;
    EXPECT_THAT(kernel::exact::exp(x), relatively_near(std::exp(x), 5e-16));
    EXPECT_NEAR(kernel::exact::log(std::exp(x)), std::log(std::exp(x)), 3e-16 * (1 + std::abs(x)));
    const double z = -std::abs(x) / 70;
    EXPECT_NEAR(kernel::exact::normal_quantile(std::erfc(-z / std::numbers::sqrt2) / 2), z, 1e-14);
  }
}

}  // namespace
}  // namespace episweep::test

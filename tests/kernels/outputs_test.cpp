// Outputs that are reduced in the kernel, against closed forms.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <random>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "host/backend/cpu/cpu_kernel.hpp"
#include "kernels/outputs/search.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using std::numbers::pi;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::IsNan;

// x = exp(-t/10)*sin(t)
const std::string damped = "param T = 2\nx' = -x/10 + y\ny' = -x - y/10\nx(0) = 0\ny(0) = 1";

double damped_at(double t) { return std::exp(-t / 10) * std::sin(t); }

TEST(Outputs, EveryReductionIsExactToTheMethodsAccuracy) {
  const std::string outputs = R"toml(
    time.end = 20
    grid.T = [2]
    [outputs]
    a = "peak(x)"
    b = "peak_time(x)"
    c = "trough(x)"
    d = "trough_time(x)"
    e = "at(x, T)"
    f = "first_time(y < 0)"
    g = "first_time(x > 1)"
    h = "integral(x^2 + y^2)"
    i = "peak(x^2)/T + final(t)"
    j = "first_time(x >= 0)"
    k = "at(x, 20) - final(x)")toml";
  const double top = std::atan(10.0);
  for (const auto& [solver, error] : {std::pair{tight, 1e-10},
                                      {"solver = { method = 'rk4', step = 0.01 }", 1e-7},
                                      {"solver = { order = 10, step = 0.3 }", 1e-9},
                                      {"solver = { method = 'nsfd', step = 1e-4 }", 2e-3},
                                      {"solver.precision = 'float32'", 1e-4}}) {
    SCOPED_TRACE(solver);
    const auto near = [allowed = error](double value) { return DoubleNear(value, allowed); };
    EXPECT_THAT(
        outputs_of(damped, solver + outputs),
        ElementsAre(near(damped_at(top)), near(top), near(damped_at(top + pi)), near(top + pi),
                    near(damped_at(2)), near(pi / 2), IsNan(), near(5 * (1 - std::exp(-4.0))),
                    near(std::pow(damped_at(top), 2) / 2 + 20), 0, 0));
  }
}

TEST(Outputs, PeaksAtTheEndsAndOfConstantsHaveTheirEarliestTime) {
  EXPECT_THAT(
      outputs_of("x' = 1\nc' = 0\nx(0) = 0\nc(0) = 3", R"toml(
    time = { start = 2000, end = 2010 }
    [outputs]
    a = "peak_time(x)"
    b = "trough_time(x)"
    c = "peak_time(c)"
    d = "first_time(x > 2.5)"
    e = "first_time(c > 3)"
    f = "at(x, 2004)")toml"),
      ElementsAre(2010, 2000, 2000, DoubleNear(2002.5, 1e-10), IsNan(), DoubleNear(4, 1e-12)));
}

TEST(Outputs, IncidenceIsTheIntegralSinceTheSavedTimeBefore) {
  const std::string model = "S' = -S\nI' = S - I\nS(0) = 100\nI(0) = 0";
  const auto incidence = [&](const std::string& times) {
    return solve(model,
                 "solver = { rtol = 1e-12, atol = 1e-40 }\ntime.end = 61\ntrajectories = { new = "
                 "'incidence(S)', times = " +
                     times + " }")[0]
        .trajectories;
  };
  EXPECT_THAT(incidence("[0, 1, 2, 3]"),
              ElementsAre(0, DoubleNear(63.2121, 1e-4), DoubleNear(23.2544, 1e-4),
                          DoubleNear(8.5548, 1e-4)));
  // Late values keep their digits, and the first is 0 even when it is not the start.
  const auto late = incidence("[1, 50, 60, 61]");
  EXPECT_EQ(late[0], 0);
  EXPECT_THAT(late[3], relatively_near(100 * (std::exp(-60.0) - std::exp(-61.0)), 1e-9));
}

TEST(Outputs, AFailedRowHasOnlyNaN) {
  const auto row = solve("x' = x^2\nx(0) = 1",
                         "time.end = 2\ntrajectories = { save = ['x'], times = [0, 0.5, 2] }")[0];
  EXPECT_THAT(row.trajectories, testing::Each(IsNan()));
  EXPECT_THAT(row.outputs, ElementsAre(IsNan()));
}

// Searches wait for those of other rows. x = exp(t/10)*sin(w*t) turns where tan(w*t) = -10*w, and
// each turn outdoes the last.
/// Rows end early, late or at once, so the sizes leave the vectors filled in every way.
TEST(Outputs, ARowIsTheSameInABatchOfAnySize) {
  for (const std::string solver : {"mixed = true", "mixed = false", "method = 'rk4', step = 0.01",
                                   "method = 'dopri5', rtol = 1e-4"}) {
    const Sweep sweep = sweep_of(
        "param a = 1; x' = a*x^2; y' = -70*a*y; x(0) = 1/a; y(0) = 1; when x > 3: x = 2*a\n"
        "z' = a*z^2/3; z(0) = 1",
        "time.end = 0.9\nsolver = { max_steps = 400, " + solver +
            " }\ngrid.a = [1]\noutputs = { last = 'final(x + y)', top = 'peak(x*y)' }");
    CompiledProblem compiled(sweep.problem,
                             {OptimizeFor::compile_time, sweep.design.rows(), sweep.design}, cpu());
    std::vector<RowInputs> inputs;
    std::vector<RowSolution> alone;
    for (int row = 0; row < 280; ++row) {
      inputs.push_back({row * 37 % 41 / 10.0});
      alone.push_back(compiled.solve_rows(std::span(inputs).last(1), cpu())[0]);
    }
    const auto solved = std::ranges::count(alone, kernel::ok, &RowSolution::status);
    ASSERT_TRUE(solved > 50 && solved < 280) << solver << ": " << solved;
    for (std::size_t size = 2; size <= inputs.size(); ++size) {
      const auto rows = compiled.solve_rows(std::span(inputs).first(size), cpu());
      for (std::size_t row = 0; row < size; ++row) {
        ASSERT_EQ(rows[row].status, alone[row].status) << solver << ", " << size << " rows";
        ASSERT_TRUE(rows[row].status != kernel::ok || rows[row].outputs == alone[row].outputs);
      }
    }
  }
}

TEST(Outputs, ARowsPeaksDoNotDependOnItsNeighbours) {
  for (const std::string solver : {"rtol = 1e-9", "method = 'rk4', step = 0.005"}) {
    const Sweep sweep =
        sweep_of("param w = 1; x' = x/10 + w*y; y' = -w*x + y/10; x(0) = 0; y(0) = 1",
                 "time.end = 10\nsolver = { " + solver +
                     " }\ngrid.w = [1]\n"
                     "outputs = { top = 'peak(x)', when = 'peak_time(x)', bottom = 'trough(x)' }");
    CompiledProblem compiled(sweep.problem, {OptimizeFor::speed, sweep.design.rows(), sweep.design},
                             cpu());
    std::vector<RowInputs> inputs;
    inputs.reserve(150);
    for (int row = 0; row < 150; ++row) {
      inputs.push_back({0.5 + (row * 37 % 150) / 40.0});
    }
    const auto rows = compiled.solve_rows(inputs, cpu());
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const auto alone = compiled.solve_rows(std::span(inputs).subspan(row, 1), cpu());
      EXPECT_EQ(rows[row].outputs, alone[0].outputs);
      const double w = inputs[row][0];
      const auto x = [&](double t) { return std::exp(t / 10) * std::sin(w * t); };
      double when = 10;
      double bottom = x(10);
      for (int turn = 1; turn * pi - std::atan(10 * w) < 10 * w; ++turn) {
        const double t = (turn * pi - std::atan(10 * w)) / w;
        when = x(t) > x(when) ? t : when;
        bottom = std::min(bottom, x(t));
      }
      EXPECT_THAT(rows[row].outputs, ElementsAre(DoubleNear(x(when), 1e-6), DoubleNear(when, 1e-6),
                                                 DoubleNear(bottom, 1e-6)));
    }
  }
}

TEST(Outputs, AModelNeedsNoDerivatives) {
  EXPECT_THAT(outputs_of("param a = 2\ny = a^2 + 1/2", "grid.a = [3]"), ElementsAre(9.5));
}

// The expected values come from evaluating each polynomial at 20,001 points.
TEST(Search, FindsTheHighestPointAndFirstCrossingOfWindingPolynomials) {
  using namespace kernel;
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> unit(0, 1);
  for (int trial = 0; trial < 60; ++trial) {
    constexpr int degree = 7;
    Polynomial<degree> p{{real(1000)}};
    for (int factor = 1; factor <= degree; ++factor) {
      const Real root = real(unit(random));
      for (int k = factor; k >= 0; --k) {
        p.term[k] = (k > 0 ? p.term[k - 1] : real(0)) - root * p.term[k];
      }
    }
    p.term[0] -= real(0.01);
    const double length = 0.9;
    double highest = -1e300;
    double crossing = -1;
    for (int i = 0; i <= 20000; ++i) {
      const double value = value_at(p, real(length * i / 20000))[0];
      highest = std::max(highest, value);
      crossing = crossing < 0 && value > 0 ? length * i / 20000 : crossing;
    }
    const Real last = value_at(p, real(length));
    const double found =
        std::max(highest_point(p, real(length), last, whole(-1)).value[0], last[0]);
    EXPECT_GE(found, highest - 1e-11);
    EXPECT_LE(found, highest + 1e-5);
    const double first = first_crossing(p, real(length), true, whole(-1))[0];
    EXPECT_NEAR(std::isnan(first) ? -1 : first, crossing, length / 20000);
  }
}

}  // namespace
}  // namespace episweep::test

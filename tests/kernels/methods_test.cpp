// The methods' orders, clocks and statuses. Expected values are closed forms unless a test says
// more.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using testing::AnyOf;
using testing::DoubleNear;
using testing::ElementsAre;

const std::string decay = "param k = 1\nx' = -k*x\nx(0) = 1";
const std::string wave = "x' = cos(t)*x\nx(0) = 1";
const std::string fast_sir = "S' = -S*I\nI' = S*I - 0.5*I\nS(0) = 990\nI(0) = 10\nnonnegative S, I";

double error_at_two(const std::string& solver, double step) {
  const double x =
      outputs_of(wave, fmt::format("time.end = 2\nsolver = {{ {}, step = {} }}", solver, step))[0];
  return std::abs(x - std::exp(std::sin(2.0)));
}

TEST(Methods, EachShowsItsOrderWhenTheStepHalves) {
  for (const auto& [solver, order] : {std::pair{"method = 'nsfd'", 1},
                                      {"method = 'rk4'", 4},
                                      {"order = 1", 1},
                                      {"order = 4", 4},
                                      {"order = 6", 6}}) {
    EXPECT_NEAR(std::log2(error_at_two(solver, 0.04) / error_at_two(solver, 0.02)), order, 0.15)
        << solver;
  }
}

TEST(Methods, Rk4HasItsKnownErrorWhereRatesDependOnTime) {
  EXPECT_NEAR(error_at_two("method = 'rk4'", 0.1), 1.06e-6, 0.01e-6);
  EXPECT_NEAR(error_at_two("method = 'rk4'", 0.05), 6.51e-8, 0.01e-8);
  EXPECT_NEAR(outputs_of(wave, tight + "time.end = 2")[0], 2.4825777280, 1e-10);
}

TEST(Methods, APoleFailsItsOwnRowAlone) {
  const auto rows =
      solve("param a = 1\nx' = a*x^2\nx(0) = 1", tight + "time.end = 1\ngrid.a = [0.5, 2, 0.25]");
  EXPECT_NEAR(rows[0].outputs[0], 2, 1e-11);
  EXPECT_EQ(rows[1].status, kernel::step_too_small);
  EXPECT_NEAR(rows[1].reached, 0.5, 1e-9);
  EXPECT_TRUE(std::isnan(rows[1].outputs[0]));
  EXPECT_NEAR(rows[2].outputs[0], 4.0 / 3, 1e-11);
}

TEST(Methods, AStiffRowReachesTheStepLimitAndChangesNoOther) {
  const Sweep sweep = sweep_of(decay, tight + "time.end = 1\ngrid.k = [1]");
  CompiledProblem compiled(sweep.problem, {OptimizeFor::speed, sweep.design.rows(), sweep.design},
                           cpu());
  std::vector<RowInputs> inputs(1001, {1.0});
  const double alone = compiled.solve_rows(std::span(inputs).first(1), cpu())[0].outputs[0];
  inputs[500] = {1e9};
  const auto rows = compiled.solve_rows(inputs, cpu());
  EXPECT_EQ(rows[500].status, kernel::step_limit);
  EXPECT_EQ(std::ranges::count(rows, alone, [](const RowSolution& row) { return row.outputs[0]; }),
            1000);
  EXPECT_NEAR(alone, std::exp(-1.0), 1e-12);
}

TEST(Methods, FixedStepsSaveAtExactlyTheAskedTimes) {
  for (const auto& [solver, error] :
       {std::pair{"method = 'rk4'", 4e-5}, {"order = 8", 1e-10}, {"method = 'nsfd'", 0.05}}) {
    const auto row =
        solve(decay, fmt::format("time.end = 1\nsolver = {{ {}, step = 0.3 }}\n"
                                 "trajectories = {{ save = ['x'], times = [0.25, 0.7, 1] }}",
                                 solver))[0];
    EXPECT_THAT(row.trajectories,
                ElementsAre(DoubleNear(std::exp(-0.25), error), DoubleNear(std::exp(-0.7), error),
                            DoubleNear(std::exp(-1.0), error)));
    EXPECT_EQ(row.trajectories[2], row.outputs[0]);
    EXPECT_EQ(row.steps, 4);
  }
}

TEST(Methods, TheUnitOfTimeDoesNotMatter) {
  for (const std::string scale : {"1e-11", "1", "1e9"}) {
    const std::string sweep = fmt::format("time.end = {0}\ngrid.T = [{0}]\n", scale);
    const std::string model = "param T = 1\nx' = -x/T\nx(0) = 1";
    EXPECT_NEAR(outputs_of(model, tight + sweep)[0], 0.3678794412, 1e-10);
    EXPECT_NEAR(outputs_of(model, sweep + "solver.precision = 'float32'")[0], 0.3678794412, 1e-6);
  }
}

TEST(Methods, Float32RecoversFromTermsThatOverflow) {
  const auto x = outputs_of("x' = -1e6*x^2\nx(0) = 1",
                            "time.end = 1e6\nsolver = { precision = 'float32', atol = 1e-20 }");
  EXPECT_THAT(x[0], relatively_near(1 / (1 + 1e12), 1e-4));
}

TEST(Methods, TheFloat32ClockDoesNotDrift) {
  const auto row =
      solve("x' = 1\ny' = cos(t)\nx(0) = 0\ny(0) = 0",
            "time.end = 365\nsolver = { method = 'rk4', step = 0.01, precision = 'float32' }")[0];
  EXPECT_EQ(row.steps, 36500);
  EXPECT_EQ(row.reached, 365);
  EXPECT_THAT(row.outputs, ElementsAre(DoubleNear(365, 4e-5), DoubleNear(std::sin(365.0), 1e-4)));
}

TEST(Methods, Float32KeepsSmallChangesToALargeState) {
  for (const std::string solver : {"method = 'rk4'", "method = 'nsfd'", "order = 2"}) {
    const auto s =
        outputs_of("S' = -0.1\nS(0) = 1e8",
                   "time.end = 1000\nsolver = { precision = 'float32', step = 1, " + solver + "}");
    EXPECT_NEAR(s[0], 99'999'900, 8) << solver;
  }
}

TEST(Methods, AnEndAtTheStartGivesTheInitialState) {
  for (const std::string solver : {"", "solver = { method = 'rk4', step = 0.3 }"}) {
    const auto row = solve(
        decay,
        solver +
            "\ntime = { start = 3, end = 3 }\ntrajectories = { save = ['x'], times = [3] }")[0];
    EXPECT_THAT(row.outputs, ElementsAre(1));
    EXPECT_THAT(row.trajectories, ElementsAre(1));
  }
}

TEST(Methods, WholePowersHaveSeriesAtZeroAndOthersFailByName) {
  const std::string model = "param n = 3\nx' = 1\ny' = x^n\nx(0) = 0\ny(0) = 0";
  EXPECT_NEAR(outputs_of(model, tight + "time.end = 1")[1], 0.25, 1e-14);
  EXPECT_NEAR(outputs_of("x' = 1\ny' = x^3\nx(0) = 0\ny(0) = 0", tight + "time.end = 1")[1], 0.25,
              1e-14);
  EXPECT_EQ(solve(model, tight + "time.end = 1\nset.n = 1.5")[0].status, kernel::no_series);
  EXPECT_EQ(solve(model, "time.end = 1\nset.n = 1.5\nsolver = { order = 4, step = 0.1 }")[0].status,
            kernel::no_series);
}

TEST(Methods, NoStepJumpsAPulseOfAnyWidth) {
  EXPECT_NEAR(outputs_of("x' = exp(-(t - 50)^2)\nx(0) = 0", tight + "time.end = 100")[0],
              1.7724538509, 1e-10);
  // The second pulse runs on a clock that is a state, so no limit on the step helps.
  const auto rows = solve(
      "param w = 1\nx' = exp(-((t - 51.3)/w)^2)/w\ny' = (tanh((t - 20)/w) - tanh((t - 20.1)/w))/2\n"
      "x(0) = 0\ny(0) = 0",
      "time.end = 100\ngrid.w = [0.01, 1e-4]");
  for (const RowSolution& row : rows) {
    EXPECT_THAT(row.outputs, ElementsAre(DoubleNear(1.7724538509, 1e-7), DoubleNear(0.1, 1e-8)));
  }
  EXPECT_NEAR(
      outputs_of("x' = exp(-(c - 700)^2)\nc' = 1\nx(0) = 0\nc(0) = 0", "time.end = 1000")[0],
      1.7724538509, 1e-7);
}

TEST(Methods, ASteepLogisticSwitchDoesNotOverflow) {
  EXPECT_NEAR(outputs_of("x' = 1/(1 + exp(-50*(t - 60)))\nx(0) = 0", tight + "time.end = 100")[0],
              40, 1e-9);
}

TEST(Methods, ARootThatReachesZeroNeverTakesTheWrongBranch) {
  const std::string model = "S' = -sqrt(S)\nS(0) = 1";
  EXPECT_NEAR(outputs_of(model, tight + "time.end = 1")[0], 0.25, 1e-12);
  for (const std::string& other :
       {std::string(), std::string("\ny' = z\nz' = -9*y\ny(0) = 1\nz(0) = 0")}) {
    const RowSolution row = solve(model + other, tight + "time.end = 3")[0];
    EXPECT_TRUE(row.status != kernel::ok || std::abs(row.outputs[0]) < 1e-12) << row.outputs[0];
  }
}

TEST(Methods, VanishingCoefficientsDoNotLengthenTheStep) {
  const std::string model = "x' = 25*t^24*x\nx(0) = 1";
  EXPECT_NEAR(outputs_of(model, tight + "time.end = 1")[0], std::exp(1.0), 1e-10);
  EXPECT_NEAR(
      outputs_of(model, "time.end = 1\nsolver = { rtol = 1e-12, atol = 1e-16, max_step = 1 }")[0],
      std::exp(1.0), 1e-10);
  EXPECT_NEAR(outputs_of("x' = 25*c^24*x\nc' = 1\nx(0) = 1\nc(0) = 0", tight + "time.end = 1")[0],
              std::exp(1.0), 1e-10);
}

TEST(Methods, AnEpidemicThatNeverStartsStaysConstant) {
  EXPECT_THAT(outputs_of("sir", tight + "time.end = 100\nset.'I(0)' = 0"), ElementsAre(1000, 0, 0));
  EXPECT_THAT(
      outputs_of("S' = -S*I^0.9\nI' = S*I^0.9 - sqrt(I)\nS(0) = 5\nI(0) = 0", "time.end = 9"),
      ElementsAre(5, 0));
}

// NSFD's value is by ten steps of its formula; the adaptive ones are an independent solver's.
TEST(Methods, Rk4IsFlaggedNegativeWhereNsfdStaysPositive) {
  EXPECT_EQ(solve(fast_sir, "time.end = 10\nsolver = { method = 'rk4', step = 1 }")[0].status,
            kernel::negative);
  EXPECT_NEAR(outputs_of(fast_sir, "time.end = 10\nsolver = { method = 'nsfd', step = 1 }")[1],
              18.12383131, 1e-8);
  EXPECT_THAT(
      outputs_of(fast_sir, tight + "time.end = 10\noutputs = { a = 'final(I)', b = 'peak(I)' }"),
      ElementsAre(DoubleNear(6.753490, 1e-6), DoubleNear(995.7046, 1e-4)));
}

TEST(Methods, OverflowIsNamed) {
  EXPECT_EQ(solve(decay, "time.end = 1000\ngrid.k = [-1]")[0].status, kernel::not_finite);
  EXPECT_THAT(solve("x' = -1\ny' = log(x)\nx(0) = 1\ny(0) = 0", "time.end = 2")[0].status,
              AnyOf(kernel::not_finite, kernel::step_too_small));
}

TEST(Methods, RolledAndUnrolledKernelsGiveTheSameBits) {
  const Sweep sweep =
      sweep_of("dengue",
               "time.end = 10\ngrid.tau_1 = { from = 0, to = 1, count = 19 }\n"
               "outputs = { a = 'peak(I_1)', b = 'integral(I_1)', c = 'first_time(S_H < 99)' }");
  const auto rolled = solve(sweep, OptimizeFor::compile_time);
  const auto unrolled = solve(sweep, OptimizeFor::speed);
  for (std::size_t row = 0; row < rolled.size(); ++row) {
    EXPECT_EQ(rolled[row].outputs, unrolled[row].outputs);
  }
}

/// x = 1/(1 - a t), which has its pole inside the span for a above 1.
TEST(Methods, Rk4InUncheckedRunsGivesTheBitsAndStatusesOfCheckedSteps) {
  const Sweep sweep = sweep_of("param a = 1; x' = a*x^2 + 1e-30*t; x(0) = 1",
                               "time.end = 1\nsolver = { method = 'rk4', step = 0.003 }\ngrid.a = "
                               "{ from = 0, to = 3, count = 50 }");
  const auto checked = solve(sweep);
  const auto striding = solve(sweep, OptimizeFor::speed);
  for (std::size_t row = 0; row < checked.size(); ++row) {
    EXPECT_EQ(striding[row].status, checked[row].status);
    EXPECT_THAT(striding[row].outputs[0],
                testing::NanSensitiveDoubleNear(checked[row].outputs[0], 0));
  }
  EXPECT_THAT(striding[7].outputs[0], relatively_near(1.75, 1e-10));
  EXPECT_EQ(striding.back().status, kernel::not_finite);
}

}  // namespace
}  // namespace episweep::test

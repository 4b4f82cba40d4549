// Reading sweep files.
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(SweepFile, RowsRunThroughTheAxesInTheOrderWritten) {
  const Sweep sweep = sweep_of("sir",
                               "time.end = 1\n[grid]\ngamma = [1, 2]\nbeta = [3, 4, "
                               "5]\n[scenarios]\nz = { N = 7 }\na = { N = 8 }");
  EXPECT_THAT(sweep.design.inputs(), ElementsAre("N", "gamma", "beta"));
  EXPECT_THAT(Draws(sweep.design).row(1), ElementsAre(7, 1, 4));
  EXPECT_THAT(Draws(sweep.design).row(11), ElementsAre(8, 2, 5));
}

TEST(SweepFile, RangesHoldTheDecimalsThatUsersLookFor) {
  const Sweep sweep = sweep_of("sir", R"(time.end = 1
    grid.beta = { from = -0.3, to = 0.7, count = 11 }
    grid.gamma = { from = 1e-3, to = 10, count = 5, log = true }
    grid.N = { from = 0, to = 1, count = 1000001 }
    grid.'I(0)' = { from = 0, to = 1, count = 4 })");
  EXPECT_THAT(sweep.design.grid[0].values,
              ElementsAre(-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7));
  EXPECT_THAT(sweep.design.grid[1].values, ElementsAre(0.001, 0.01, 0.1, 1, 10));
  EXPECT_TRUE(sweep.design.grid[2].values.empty());
  EXPECT_EQ(sweep.design.grid[2].at(250000), 0.25);
  EXPECT_EQ(sweep.design.grid[2].at(1000000), 1);
  EXPECT_EQ(sweep.design.grid[3].at(1), 1.0 / 3);
}

TEST(SweepFile, EachMistakeGetsItsRemedy) {
  const std::string sample = "[sample]\ndesign = 'lhs'\ncount = 4\n[sample.vary]\n";
  for (const auto& [text, problem, remedy] : std::vector<std::array<std::string, 3>>{
           {"[solvr]", "test.toml:3:2: unknown key 'solvr'", "did you mean 'solver'"},
           {"rtol = 1e-6", "outside its table", "`[solver]`"},
           {"solver.rtoll = 1", "unknown key 'rtoll'", "did you mean 'rtol'"},
           {"solver.method = 'rk5'", "unknown method", "did you mean 'rk4'"},
           {"solver.method = 'rk4'", "fixed steps", "give a step"},
           {"solver = { method = 'rk4', step = 1e-9 }", "more than max_steps", "raise max_steps"},
           {"solver = { method = 'rk4', step = 1, order = 3 }", "only msdtm", "remove it"},
           {"solver.rtol = 0", "above 0", "positive"},
           {"set.betta = 1", "no parameter 'betta'", "did you mean 'beta'"},
           {"set.I = 1", "is a state", "\"I(0)\""},
           {"set.infection = 1", "named expression", "param infection"},
           {"set.beta = nan", "finite", "0.25"},
           {"set.beta = 0,5", "test.toml:3:13", "decimal point"},
           {"[set]\nI(0) = 1", "test.toml:4:2", "in quotes"},
           {"set.beta = 1\ngrid.beta = [1]", "[set] and again in [grid]", "keep one"},
           {"scenarios.a.beta = 1\n" + sample + "beta.uniform = [0, 1]",
            "[scenarios] and again in [sample]", "keep one"},
           {"grid.beta = [0,25, 0,5]", "lists 0 twice", "decimal point"},
           {"grid.beta = []", "a list with something", "[1, 2]"},
           {"grid.beta = { from = 0, to = 1, count = 3, log = true }", "above 0", "remove `log`"},
           {"grid.beta = { from = 0, to = 1, count = 1e9 }\ngrid.N = { from = 0, to = 1, count = "
            "1e9 }",
            "limit of 1e15", "fewer"},
           {sample + "beta.loguniform = [0, 1]", "'beta' needs bounds above 0", "positive"},
           {sample + "beta.uniform = [5, 2]", "'beta' needs a low bound below", "[low, high]"},
           {sample + "beta.normal = { mean = 0, sigma = 1 }", "unknown key 'sigma'", "sd"},
           {sample, "nothing to vary", "[sample.vary]"},
           {"outputs.a = 'peak(J)'", "test.toml:3:19: unknown name 'J'", "param J"},
           {"outputs.a = 'I'", "changes with time", "final(I)"},
           {"outputs.a = 'I(5)'", "not a function", "at(I, TIME)"},
           {"outputs.a = 'sum(I)'", "over an index", "integral(x)"},
           {"outputs.a = 'peak(final(I))'", "cannot be used here", "another reduction"},
           {"outputs.a = 'at(I, 11)'", "outside the span", "[time]"},
           {"outputs.a = 'first_time(I)'", "takes a comparison", "I < 300"},
           {"outputs.status = 'final(I)'", "would name both", "rename"},
           {"grid.beta = [1]\noutputs.beta = 'final(I)'", "would name both", "rename"},
           {"outputs.I = 'final(I)'\ntrajectories = { save = ['I'], times = [1] }",
            "would name both", "rename"},
           {"scenarios.'=cmd' = {}", "cannot be a name", "start with a letter"},
           {"trajectories = { save = ['I'], times = [2, 1] }", "must rise", "in order"},
           {"trajectories = { save = ['I'], times = [11] }", "outside the span",
            "change the times"},
           {"trajectories = { save = ['I'], times = [1], kep = 3 }", "unknown key 'kep'",
            "did you mean 'keep'"}}) {
    EXPECT_THAT(complaint([&more = text] {
                  build_system(sweep_of("sir", "time.end = 10\n" + more).problem);
                }),
                AllOf(HasSubstr(problem), HasSubstr(remedy)));
  }
}

}  // namespace
}  // namespace episweep::test

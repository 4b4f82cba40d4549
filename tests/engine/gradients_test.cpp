// Gradients beside differences of rows that the ordinary kernel solves, and beside closed forms.
#include "host/engine/gradients.hpp"

#include <cmath>

#include "host/model/algebra/derivative.hpp"
#include "host/support/process.hpp"
#include "host/support/random.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

/// The tests of the CUDA path run these again there.
Context chosen_back_end() {
  return {.target = environment("TEST_ON_CUDA") ? Target::cuda : Target::cpu};
}

/// One row, with a piece of each path in each segment.
struct Trial {
  Problem problem;
  RowInputs row;
  std::vector<double> knots{0};
  std::vector<std::vector<Piece>> paths;

  [[nodiscard]] Paths as_paths() const {
    Paths all(paths.size());
    for (const auto& path : paths) {
      all.add(path);
    }
    return all;
  }
};

std::vector<Gradient> gradients_of(const Trial& trial, std::vector<double>& values) {
  const Context context = chosen_back_end();
  Gradients gradients(trial.problem, first_indices(trial.row.size()), 1, context);
  std::vector<Gradient> found;
  const auto visit = [&](std::size_t /*row*/, Linearisation& solved) {
    ASSERT_EQ(solved.status(), kernel::ok);
    values = solved.outputs();
    for (std::size_t i = 0; i < values.size(); ++i) {
      std::vector<double> weights(values.size());
      weights[i] = 1;
      found.push_back(solved.gradient(weights));
    }
  };
  gradients.solve({{&trial.row, 1},
                   trial.knots,
                   trial.paths,
                   std::vector<double>(trial.row.size() + trial.paths.size(), 1)},
                  visit, context);
  return found;
}

/// The differences are of the fourth order, so their own error is near 1e-8 of an output. Each is
/// taken to one side, since a kink may lie on the other, as where two peaks nearly tie.
void expect_differences_to_agree(Trial trial) {
  std::vector<double> values;
  const std::vector<Gradient> found = gradients_of(trial, values);
  ASSERT_EQ(found.size(), trial.problem.outputs.size());
  const Context context{.target = Target::cpu};
  trial.problem.solver.rtol = 1e-14;
  trial.problem.solver.order = 18;
  CompiledProblem plain(trial.problem, {}, context);
  const auto outputs = [&] {
    const Paths paths = trial.as_paths();
    return plain.solve_rows({&trial.row, 1}, context, {.paths = &paths})[0].outputs;
  };
  const auto differences = [&](double& number, double step) {
    const double original = number;
    std::vector<double> sums(values.size());
    for (const auto& [shift, weight] : {std::pair{0, -25}, {1, 48}, {2, -36}, {3, 16}, {4, -3}}) {
      number = original + shift * step;
      std::ranges::transform(outputs(), sums, sums.begin(), [&](double value, double sum) {
        return sum + weight * value / (12 * step);
      });
    }
    number = original;
    return sums;
  };
  const auto check = [&](double& number, const auto& exact, const std::string& what) {
    const std::vector<double> above = differences(number, 2e-6);
    const std::vector<double> below = differences(number, -2e-6);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double slope = exact(found[i]);
      const double nearer =
          std::abs(above[i] - slope) < std::abs(below[i] - slope) ? above[i] : below[i];
      EXPECT_NEAR(slope, nearer, 1e-7 * (std::abs(nearer) + std::abs(values[i])))
          << trial.problem.outputs[i].name << " by " << what;
    }
  };
  EXPECT_THAT(values, testing::Pointwise(testing::DoubleNear(1e-7), outputs()));
  for (std::size_t i = 0; i < trial.row.size(); ++i) {
    check(
        trial.row[i], [&](const Gradient& one) { return one.inputs[i]; },
        trial.problem.inputs[i].name);
  }
  for (std::size_t i = 0; i < trial.paths.size() * trial.knots.size(); ++i) {
    Piece& piece = trial.paths[i / trial.knots.size()][i % trial.knots.size()];
    check(
        piece.value, [&](const Gradient& one) { return one.values[i]; },
        fmt::format("value {}", i));
    if (trial.problem.moving[i / trial.knots.size()].is_linear) {
      check(
          piece.slope, [&](const Gradient& one) { return one.slopes[i]; },
          fmt::format("slope {}", i));
    }
  }
}

/// Gives `u` a linear path and `v` one of steps.
void add_paths(Trial& trial, Random& random) {
  trial.problem.moving = {{"u", true}, {"v", false}};
  for (int knot = 1; knot < 4; ++knot) {
    trial.knots.push_back((knot + 0.6 * random.uniform()) * trial.problem.span() / 4);
  }
  trial.paths.resize(2);
  for (const double time : trial.knots) {
    trial.paths[0].push_back({time, 0.2 + 0.2 * random.uniform(), 0.01 * random.normal()});
    trial.paths[1].push_back({time, 0.05 * random.uniform()});
  }
}

/// An epidemic with some of each kind of stop. Its inputs are all near 1.
Trial generated(std::uint64_t seed) {
  Random random(seed);
  const auto any_of = [&](const Names& choices) { return choices[random.below(choices.size())]; };
  const std::string season = any_of({"1", "(1 + 0.3*sin(t/a))", "(1 + (mod(t, 7.3*c) < 4)/3)"});
  const std::string cut =
      any_of({"if(t < 4.1*c, 1, 0.6)", "if(R > 6*c, 0.75, 1)", "(1 - 0.4*locked)"});
  const std::string care = any_of({"v*I", "min(v*I, 0.1*b)", "v*max(I - 3*b, 0)", "v*I^b"});
  const std::string pulse =
      any_of({"at t = 9.3*b: S = (0.9 - u/9)*S, R = R + a*t/9",
              "every 6.1*b from 2.2: I = I + a*S/200", "when R > 9*b: S = S + a*I*t/20"});
  const std::string model = fmt::format(
      R"(param a = 1; param b = 1; param c = 1; param u = 0; param v = 0; param keep = 1 - u
         infection = 1.1*a*keep*{}*{}*S*I/(S + I + R)
         S' = R/40 - infection; I' = infection - I/4 - {}; R' = I/4 - R/40
         S(0) = 99; I(0) = b^2; R(0) = 0; locked(0) = 0
         when I > 5*c: locked = 1
         {})",
      season, cut, care, pulse);
  const Sweep sweep = sweep_of(model, fmt::format(R"toml(time.end = 30
      solver = {{ method = "{}", rtol = 1e-11 }}
      grid = {{ a = [1], b = [1], c = [1] }}
      [outputs]
      cost = "integral(infection + 9*u^2) + c*final(R)"
      top = "peak(I)"
      late = "trough(S*a, 3*c, 25)*log(top)"
      when = "peak_time(I)"
      many = "first_time(R > 4*c)"
      then = "at(I*u, 11.1*c)")toml",
                                                  seed % 4 == 3 ? "dopri5" : "msdtm"));
  Trial trial{sweep.problem};
  for (int i = 0; i < 3; ++i) {
    trial.row.push_back(0.9 + 0.2 * random.uniform());
  }
  add_paths(trial, random);
  return trial;
}

TEST(Gradients, AgreeWithDifferencesThroughSwitchesEventsAndPeaks) {
  const std::uint64_t count = std::stoull(environment("TEST_GRADIENT_MODELS").value_or("2"));
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    const Trial trial = generated(seed);
    SCOPED_TRACE(fmt::format("seed {}\n{}", seed, trial.problem.model->source().text));
    expect_differences_to_agree(trial);
  }
}

TEST(Gradients, OfALikelihoodAgreeWithDifferencesForEveryDistribution) {
  const Sweep sweep =
      sweep_of("param a = 1; param u = 0; param v = 0; x' = (a*u - v)*x*(1 - x/90); x(0) = 9*a",
               R"toml([fit]
      data = "d"
      time = "day"
      priors = { a.uniform = [0, 2], k.uniform = [0, 2] }
      [fit.observe]
      p = "poisson(incidence(u*x))"
      n = "negative_binomial(k*incidence(x), 3*k)"
      b = "binomial(9 + x, k/4)"
      g = "normal(x*u, k*x)"
      l = "lognormal(x, k/2)")toml",
               "day,p,n,b,g,l\n1,3,0,2,4,11\n2.5,,40,0,5,20\n4,9,31,7,,19\n7,0,70,9,8,44\n");
  Trial trial{likelihood_of(sweep.fit, sweep.problem), {1.1, 0.9}};
  trial.problem.solver.rtol = 1e-11;
  Random random(1);
  add_paths(trial, random);
  expect_differences_to_agree(trial);
}

/// At rest the state's own series say nothing of how long a step its tangent can take.
TEST(Gradients, AreRightAtAnEquilibrium) {
  const Sweep sweep = sweep_of("param k = 2; x' = k - x; x(0) = 2",
                               "time.end = 50\ngrid.k = [2]\noutputs.y = 'integral(x)'");
  std::vector<double> values;
  EXPECT_NEAR(gradients_of({sweep.problem, {2}}, values).at(0).inputs[0], 49 + std::exp(-50), 1e-6);
}

}  // namespace
}  // namespace episweep::test

// A fit of the level of a constant to four normal observations, whose answers are closed forms.
#include <cmath>
#include <numbers>

#include "host/fitting/best_fit.hpp"
#include "host/fitting/chains.hpp"
#include "host/fitting/marginal.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

/// The data's mean is 3, their squares about it add up to 10, and the level's standard error is 1.
Sweep level_fit(const std::string& prior) {
  return sweep_of(
      "param level = 0; x' = 0; x(0) = level",
      "fit = { data = 'd', time = 'day', observe.y = 'normal(x, 2)', priors.level." + prior + " }",
      "day,y\n1,1\n2,2\n3,4\n4,5\n");
}

double log_likelihood_at(double level) {
  return -2 * std::log(8 * std::numbers::pi) - (10 + 4 * (level - 3) * (level - 3)) / 8;
}

TEST(Fitting, CoordinatesCoverEachKindOfPriorAndGiveItsLikelihood) {
  for (const char* prior :
       {"uniform = [0, 10]", "exponential.rate = 1", "normal = { mean = 0, sd = 5 }"}) {
    const Posterior posterior(level_fit(prior), cpu());
    const double coordinate = posterior.coordinate_of(0, 2.5);
    EXPECT_NEAR(posterior.value_of(0, coordinate), 2.5, 1e-14) << prior;
    EXPECT_NEAR(posterior.at(Matrix::Constant(1, 1, coordinate), cpu()).log_likelihood[0],
                log_likelihood_at(2.5), 1e-12)
        << prior;
  }
}

TEST(Fitting, TheBestFitIsTheMeanAndItsIntervalTheNormalOne) {
  const BestFit best = find_best_fit(level_fit("uniform = [-20, 20]"), cpu());
  EXPECT_NEAR(best.log_likelihood, log_likelihood_at(3), 1e-8);
  EXPECT_NEAR(best.unknowns.at(0).value, 3, 1e-4);
  EXPECT_NEAR(best.unknowns.at(0).low, 3 - 1.959964, 1e-3);
  EXPECT_NEAR(best.unknowns.at(0).high, 3 + 1.959964, 1e-3);
  EXPECT_THAT(best.warnings, testing::IsEmpty());
}

TEST(Fitting, TheSamplerFindsTheConjugatePosteriorAndItsEvidenceForAnySeed) {
  const Posterior posterior(level_fit("normal = { mean = 0, sd = 1 }"), cpu());
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const Chains chains = sample_chains(posterior, 4000, seed, cpu());
    const Marginal found = marginal_of(posterior.values_of(chains.draws.places));
    // Each bound is five standard errors of 4,000 independent draws, or more.
    EXPECT_NEAR(found.mean, 1.5, 0.06);
    EXPECT_NEAR(found.sd, std::sqrt(0.5), 0.04);
    EXPECT_NEAR(chains.log_evidence, log_likelihood_at(3) - 2.25 - std::log(2) / 2, 0.05);
  }
}

}  // namespace
}  // namespace episweep::test

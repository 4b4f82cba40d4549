// Each function's recurrence. The expected coefficients come from Cauchy's integral formula, which
// needs only the standard library's complex functions and shares nothing with the recurrences.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <iterator>
#include <numbers>
#include <string>
#include <vector>

#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using Complex = std::complex<long double>;
constexpr int order = 9;

struct Case {
  const char* name;
  const char* formula;
  Complex (*function)(Complex u, Complex t);
};

constexpr long double one = 1;
const std::array<Case, 21> cases{{
    {"product", "u*t*u*(1 + t)", [](Complex u, Complex t) { return u * t * u * (one + t); }},
    {"quotient", "(2 + t)/u", [](Complex u, Complex t) { return (2 * one + t) / u; }},
    {"square", "u^2", [](Complex u, Complex) { return u * u; }},
    {"whole_power", "u^5", [](Complex u, Complex) { return std::pow(u, 5); }},
    {"negative_power", "u^-3", [](Complex u, Complex) { return std::pow(u, -3); }},
    {"real_power", "u^1.7",
     [](Complex u, Complex) { return std::pow(u, static_cast<long double>(1.7)); }},
    {"moving_power", "u^u", [](Complex u, Complex) { return std::pow(u, u); }},
    {"power_of_constant", "2^u", [](Complex u, Complex) { return std::pow(2 * one, u); }},
    {"sqrt", "sqrt(u)", [](Complex u, Complex) { return std::sqrt(u); }},
    {"exp", "exp(u)", [](Complex u, Complex) { return std::exp(u); }},
    {"log", "log(u)", [](Complex u, Complex) { return std::log(u); }},
    {"ln", "ln(u + 1)", [](Complex u, Complex) { return std::log(u + one); }},
    {"log10", "log10(u)", [](Complex u, Complex) { return std::log10(u); }},
    {"sin", "sin(u)", [](Complex u, Complex) { return std::sin(u); }},
    {"cos", "cos(u)", [](Complex u, Complex) { return std::cos(u); }},
    {"tan", "tan(u)", [](Complex u, Complex) { return std::tan(u); }},
    {"sinh", "sinh(u)", [](Complex u, Complex) { return std::sinh(u); }},
    {"cosh", "cosh(u)", [](Complex u, Complex) { return std::cosh(u); }},
    {"tanh", "tanh(u)", [](Complex u, Complex) { return std::tanh(u); }},
    {"atan", "atan(u)", [](Complex u, Complex) { return std::atan(u); }},
    {"logistic", "3/(1 + exp(-2*u))",
     [](Complex u, Complex) { return 3 * one / (one + std::exp(-2 * one * u)); }},
}};

/// The argument u is a state with a full series, or a polynomial in t, which takes a shorter path.
struct Argument {
  const char* definition;
  Complex (*value)(Complex t);
};

const std::array<Argument, 2> arguments{{
    {"u' = 0.5*u\nu(0) = 0.75\n", [](Complex t) { return 0.75L * std::exp(t / (2 * one)); }},
    {"u = 0.75 + t/2 - t^2/4\n",
     [](Complex t) { return 0.75L + t / (2 * one) - t * t / (4 * one); }},
}};

double cauchy_coefficient(const Case& tested, const Argument& argument, int k) {
  constexpr int points = 128;
  Complex sum = 0;
  for (int j = 0; j < points; ++j) {
    const Complex t = std::polar(0.5L, 2 * std::numbers::pi_v<long double> * j / points);
    sum += tested.function(argument.value(t), t) * std::pow(t, -k);
  }
  return static_cast<double>(sum.real() / points);
}

class Recurrence : public testing::TestWithParam<std::size_t> {};

TEST_P(Recurrence, GivesTheTaylorCoefficients) {
  const Case& tested = cases.at(GetParam());
  for (const Argument& argument : arguments) {
    // One model holds every function, so that one compiled kernel serves all the cases.
    std::string model;
    for (const Case& each : cases) {
      model += "of_" + std::string(each.name) + "' = " + each.formula + "\nof_" + each.name +
               "(0) = 0\n";
    }
    const auto transform = transform_at_start(
        sweep_of(model + argument.definition, "time.end = 0").problem, order, cpu());
    for (int k = 0; k < order; ++k) {
      const double expected = cauchy_coefficient(tested, argument, k);
      const double term =
          transform[GetParam() * (order + 1) + static_cast<std::size_t>(k) + 1] * (k + 1);
      EXPECT_NEAR(term, expected, 1e-13 * (1 + std::abs(expected)))
          << argument.definition << "order " << k;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Each, Recurrence, testing::Range<std::size_t>(0, cases.size()),
                         [](const auto& tested) { return cases.at(tested.param).name; });

/// One step of order 1 and length 1 gives the rates at the start.
TEST(Series, SineAndCosineMatchTheCLibraryInEveryQuarterAndFarOut) {
  const std::vector angles{0.0,   1e-9,      0.785, 0.786, 2.0, 3.141592653589793, -4.0, 5.5,
                           100.1, -123456.7, 9.9e8, 1.1e9, 1e15};
  Names texts;
  std::ranges::transform(angles, std::back_inserter(texts),
                         [](double a) { return fmt::format("{:.17e}", a); });
  const auto rows =
      solve("param a = 0; s' = sin(a + t); c' = cos(a + t); s(0) = 0; c(0) = 0",
            "time.end = 1\nsolver = { order = 1, step = 1 }\ngrid.a = [" + joined(texts) + "]");
  for (std::size_t i = 0; i < angles.size(); ++i) {
    EXPECT_THAT(rows[i].outputs[0], relatively_near(std::sin(angles[i]), 1e-15)) << angles[i];
    EXPECT_THAT(rows[i].outputs[1], relatively_near(std::cos(angles[i]), 1e-15)) << angles[i];
  }
}

TEST(Series, HyperbolicFunctionsMatchTheCLibraryFromTinyToOverflowing) {
  for (const bool single : {false, true}) {
    std::vector points{0.0, 1e-20, -1e-5, 0.1, 0.2499, -0.25, 0.26, 1.0, -3.0, 19.0, 80.0};
    points.push_back(single ? -89.25 : -710.25);  // where exp has overflowed, and these have not
    Names texts;
    for (double& a : points) {
      a = single ? static_cast<float>(a) : a;
      texts.push_back(fmt::format("{:.17e}", a));
    }
    const auto rows = solve("param a = 0; s = sinh(a); c = cosh(a); h = tanh(a)",
                            fmt::format("solver.precision = 'float{}'\ngrid.a = [{}]",
                                        single ? 32 : 64, joined(texts)));
    const double error = single ? 1e-6 : 2e-15;
    for (std::size_t i = 0; i < points.size(); ++i) {
      EXPECT_THAT(rows[i].outputs,
                  testing::ElementsAre(relatively_near(std::sinh(points[i]), error),
                                       relatively_near(std::cosh(points[i]), error),
                                       relatively_near(std::tanh(points[i]), error)))
          << points[i];
    }
  }
}

}  // namespace
}  // namespace episweep::test

// What the model language means, and how it complains.
#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "host/codegen/recurrence_text.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using testing::AllOf;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

std::string complaint_about(const std::string& text) {
  return complaint([&] { const Model model(make_source("m.model", text)); });
}

TEST(Language, ArithmeticFollowsTheUsualRules) {
  for (const auto& [text, value] : {std::pair{"1/2", 0.5},
                                    {"-2^2", -4},
                                    {"2^3^2", 512},
                                    {"2**-1", 0.5},
                                    {"8/4/2", 1},
                                    {"1 - 2 - 3", -4},
                                    {"2*-3", -6},
                                    {"1 - -1", 2},
                                    {"3 − 2·4×2", -13},
                                    {"1e−2 + .5 + 1.", 1.51},
                                    {"log10(1000)", 3},
                                    {"cos(pi)", -1},
                                    {"(1 +\n 2)*\n 3", 9},
                                    {"-(1 + 2)*3", -9}}) {
    EXPECT_DOUBLE_EQ(constant_value(span_of("text", text)), value) << text;
  }
}

TEST(Language, NamesOfCppAndCudaAreOrdinaryNames) {
  const std::string model = R"(
    y0' = -(double + gamma + I + threadIdx + β + pi + exp)*y0*exp(0) + 0*param  # comment \
    y0(0) = 1/2
    param double = 0.1
    param gamma = 0.2; param I = 0.3
    param threadIdx = 0.15
    param β = 0.05
    param pi = 0.1
    param exp = 0.1
    param = 3)";
  EXPECT_NEAR(outputs_of(model, tight + "time.end = 1\ngrid = { double = [0.1], 'β' = [0.05] }")[0],
              0.5 * std::exp(-1.0), 1e-12);
}

TEST(Language, DefaultsAndInitialValuesFollowWhatIsSwept) {
  const auto rows =
      solve("param D = 5\nparam k = 1/D\nx' = -k*x\nx(0) = D",
            tight + "time.end = 1\ngrid.D = [1, 2]\nscenarios = { usual = {}, slow = { k = 0 } }");
  EXPECT_NEAR(rows[0].outputs[0], 0.3678794412, 1e-10);
  EXPECT_NEAR(rows[1].outputs[0], 1.2130613194, 1e-10);
  EXPECT_THAT(rows[3].outputs, ElementsAre(2));
}

TEST(Language, SpellingsOfOneLetterAreOneName) {
  EXPECT_EQ(complaint_about("param \u00b5 = 1\nparam \u00e9 = 2\ny = \u03bc + e\u0301"),
            "no error");
}

TEST(Language, AnErrorPointsAtItsCause) {
  EXPECT_EQ(complaint_about("param γ = 1\nparam gamma_1 = 1\ny = γ + gama_1*2"),
            "m.model:3:9: unknown name 'gama_1'\n"
            "  y = γ + gama_1*2\n"
            "          ^~~~~~ did you mean 'gamma_1'?");
}

TEST(Language, EachMistakeGetsItsRemedy) {
  const std::string x = "x' = -x\nx(0) = 1\n";
  for (const auto& [text, problem, remedy] : std::vector<std::array<std::string, 3>>{
           {"x' = -x", "no initial value", "x(0) = ..."},
           {"a = b\nb = c\nc = a", "a -> b -> c -> a", "without the others"},
           {"param a = 0*b\nparam b = a", "circular", "without the others"},
           {x + "y = 2x", "operator is missing", "write `2*x`"},
           {x + "param b = 1\ny = b(x + 1)", "not a function", "b*(...)"},
           {x + "y = x(t)", "not a function", "write just `x`"},
           {x + "y = x(t - 2)", "not a function", "delays are not supported"},
           {x + "param β = 1\nparam xx = 1\ny = βxxx", "unknown name", "a product write `β*x*xx`"},
           {x + "y = x/x0", "unknown name 'x0'", "initial value write `x(0)`"},
           {x + "dy(t)/dt = 1", "without (t)", "`dy/dt = ...`"},
           {x + "y = 1 // a rate", "no operator", "comment starts with #"},
           {x + "y = np.exp(x)", "unexpected character", "exp(x) for np.exp(x)"},
           {x + "y = \\beta x", "unexpected character", "LaTeX"},
           {x + "y = expp(x)", "unknown function", "did you mean 'exp'"},
           {x + "y = x²", "unexpected character", "x^2"},
           {x + "param a = 0,5", "unexpected ','", "decimal point"},
           {x + "param a = 1.000.5", "not a number", "thousands"},
           {x + "y = (x + 1", "never closed", "closing bracket"},
           {x + "y = x\n + 1", "start with an operator", "that line's end"},
           {x + "x = 2", "already defined on line 1", "x(0) = ..."},
           {x + "param t = 1", "is the time", "another name"},
           {x + "y(0) = 1", "not a state", "dy/dt"},
           {x + "y' = 1\ny(0) = 1 - x", "changes with time", "x(0)"},
           {x + "param a = t", "changes with time", "only parameters"},
           {x + "nonnegative X", "not a state", "did you mean 'x'"},
           {x + "parm a = 1", "unknown statement", "did you mean 'param'"},
           {x + "dy/dx = 1", "taken by t", "dy/dt"},
           {x + "y = 0 < x < 1", "cannot be chained", "a < x and x < b"},
           {"# nothing", "empty", "param"},
           {"y = " + std::string(5000, '(') + "1" + std::string(5000, ')'), "nest more than 100",
            "names of their own"}}) {
    EXPECT_THAT(complaint_about(text), AllOf(HasSubstr(problem), HasSubstr(remedy)))
        << text.substr(0, 80);
  }
}

TEST(Language, AChainOfDefinitionsIsRefusedBeforeItOverflowsTheStack) {
  std::string text;
  for (int i = 0; i < 20000; ++i) {
    text += "a" + std::to_string(i) + " = a" + std::to_string(i + 1) + "\n";
  }
  EXPECT_THAT(complaint_about(text + "a20000 = 1"), HasSubstr("nest more than 1000"));
}

// One step of h = 1 from x = 2, y = 3, worked by hand as (x + G)/(1 + L).
TEST(Nsfd, SplitsTermsAsWritten) {
  const std::string model = R"(
    loss = a*y
    a' = -loss                # through a named expression: L = 3
    b' = -(b - 1)             # inside a sum: G = -1
    c' = 1 - c^3/y            # a whole power in a numerator: G = 1, L = 4/3
    d' = -y/d + 2*d           # a denominator, and an added term: G = 2.5
    e' = -a*e                 # a is already new: L = 0.5
    f' = (1 - f)              # brackets are not opened: G = -1
    y' = 0
    a(0) = 2; b(0) = 2; c(0) = 2; d(0) = 2; e(0) = 2; f(0) = 2; y(0) = 3)";
  EXPECT_THAT(
      outputs_of(model, "time.end = 1\nsolver = { method = 'nsfd', step = 1 }"),
      ElementsAre(0.5, 1, DoubleNear(9.0 / 7, 1e-15), 4.5, DoubleNear(4.0 / 3, 1e-15), 1, 3));
}

TEST(Recurrences, AreWrittenInThePapersNotation) {
  const Model model(make_source("m",
                                "param b = 1\nparam m = 1\nparam L = 1\nS' = L - b*S*I - m*S\nI' = "
                                "b*S*I - (m + 1)*I\nS(0) = 1\nI(0) = 1"));
  EXPECT_THAT(recurrence_text(model, {}),
              AllOf(HasSubstr("W1(k) = sum[j=0..k] S(j)*I(k-j)\n"),
                    HasSubstr("S(k+1) = (L*δ(k) - b*W1(k) - m*S(k))/(k+1)\n"),
                    HasSubstr("I(k+1) = (b*W1(k) - (1 + m)*I(k))/(k+1)\n")));
}

}  // namespace
}  // namespace episweep::test

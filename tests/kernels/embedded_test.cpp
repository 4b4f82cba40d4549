// The orders of Dormand-Prince and Rosenbrock, by halving the step on a problem with a closed form.
#include <fmt/format.h>

#include <cmath>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "host/model/algebra/derivative.hpp"
#include "host/model/algebra/evaluator.hpp"
#include "host/model/algebra/functions.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

/// x = 1/(2 - sin(t)), whose equation is nonlinear and uses t.
std::vector<double> errors_at(const std::string& method, double step) {
  const auto found =
      outputs_of("x' = cos(t)*x^2; x(0) = 0.5",
                 fmt::format("time.end = 1\nsolver = {{ method = '{}', step = {} }}\n"
                             "outputs = {{ end = 'final(x)', inside = 'at(x, {})' }}",
                             method, step, 0.3 * step));
  return {std::abs(found[0] - 1 / (2 - std::sin(1))),
          std::abs(found[1] - 1 / (2 - std::sin(0.3 * step)))};
}

TEST(Embedded, StepsAndTheirPolynomialsHaveTheirOrders) {
  for (const auto& [method, order] : {std::pair{"dopri5", 5}, {"rosenbrock", 4}}) {
    const auto coarse = errors_at(method, 0.04);
    const auto fine = errors_at(method, 0.02);
    EXPECT_NEAR(std::log2(coarse[0] / fine[0]), order, 0.4) << method;
    EXPECT_NEAR(std::log2(coarse[1] / fine[1]), order, 0.4) << method;
  }
}

TEST(Embedded, EveryDerivativeMatchesACentralDifference) {
  for (const auto& name : function_names()) {
    if (name == "if" || name == "factorial") {
      continue;
    }
    const bool takes_two = name == "min" || name == "max" || name == "mod";
    const Model model(
        make_source("m", fmt::format("x(0) = 0; x' = {}(x/(1 + x^2.5) + {}{})/(1 + exp(x))", name,
                                     name == "acosh" ? 1 : 0, takes_two ? ", x" : "")));
    Graph graph;
    const NodeIds rates = Binding(model, graph).rates();
    const auto at = [&](const NodeIds& nodes, double x) {
      return Evaluator(graph, nodes)({}, std::span(&x, 1))[0];
    };
    EXPECT_NEAR(at(jacobian(graph, rates, {0}), 0.7),
                (at(rates, 0.70001) - at(rates, 0.69999)) / 2e-5, 1e-8)
        << name;
  }
}

}  // namespace

}  // namespace episweep::test

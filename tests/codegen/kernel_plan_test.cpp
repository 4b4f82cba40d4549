// What is decided, and what is written, before any compiler runs.
#include "host/codegen/kernel_source.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using testing::HasSubstr;
using testing::Not;

LoweredProblem lowered_of(const std::string& model, const std::string& sweep) {
  return LoweredProblem(sweep_of(model, sweep).problem);
}

std::string source_of(const std::string& model, const std::string& sweep) {
  const LoweredProblem lowered = lowered_of(model, sweep);
  return kernel_source(lowered, plan_for_cpu(lowered, OptimizeFor::speed, 32)).text;
}

TEST(Codegen, OnlyTheProblemIsCompiledAndNotItsDesign) {
  const std::string grid = source_of("sir", "time.end = 10\ngrid.beta = [1, 2]");
  EXPECT_EQ(
      grid,
      source_of(
          "sir",
          "time.end = 20\nsample = { design = 'lhs', count = 5, vary.beta.uniform = [0, 1] }"));
  EXPECT_NE(grid, source_of("sir", "time.end = 10\ngrid.gamma = [1, 2]"));
}

TEST(Codegen, AModelGetsNoCodeForFeaturesThatItLacks) {
  const std::string switched = "x' = if(t < 1, 1, -x); x(0) = 1";
  EXPECT_THAT(source_of(switched, "time.end = 2"), HasSubstr("void edge_values("));
  EXPECT_THAT(source_of("x' = -x; x(0) = 1", "time.end = 2"), Not(HasSubstr("void edge_values(")));
}

TEST(Codegen, AUsersNamesStandOnlyInComments) {
  const std::string source =
      source_of("param unusual = 1; oddity' = -unusual*oddity; oddity(0) = 1",
                "time.end = 1\ngrid.unusual = [1]");
  EXPECT_THAT(source, HasSubstr("oddity"));
  for (const std::string& line : split(source, '\n')) {
    EXPECT_THAT(line.substr(0, line.find("//")), Not(testing::ContainsRegex("unusual|oddity")));
  }
}

TEST(Codegen, AGpuMixesPrecisionsUnaskedOnlyWhereItsFloat64IsSlow) {
  const LoweredProblem lowered = lowered_of("dengue", "time.end = 10");
  EXPECT_GT(plan_for_gpu(lowered, 89).wide_order, 0);
  EXPECT_EQ(plan_for_gpu(lowered, 80).wide_order, 0);
  EXPECT_EQ(
      plan_for_gpu(lowered_of("dengue", "time.end = 10\nsolver.mixed = false"), 89).wide_order, 0);
}

TEST(Codegen, WithFixedStepsTheOrderIsTheSameOnEveryBackEnd) {
  const LoweredProblem lowered = lowered_of("seir-age", "time.end = 10\nsolver.step = 0.1");
  EXPECT_EQ(plan_for_gpu(lowered, 80).order, plan_for_cpu(lowered, OptimizeFor::speed, 32).order);
}

TEST(Codegen, AModelWithManyGroupsIsNotUnrolled) {
  EXPECT_TRUE(plan_for_cpu(lowered_of("sir", "time.end = 1"), OptimizeFor::speed, 32).unrolled);
  EXPECT_FALSE(
      plan_for_cpu(lowered_of("seir-16-ages", "time.end = 1"), OptimizeFor::speed, 32).unrolled);
}

}  // namespace
}  // namespace episweep::test

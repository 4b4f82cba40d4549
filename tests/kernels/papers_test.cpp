// The four papers' numbers. tests/data/README.md says where each file comes from.
#include <fmt/format.h>

#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

void expect_printed_series(const std::string& model, const std::string& file, double tolerance) {
  const auto table = data_table(file);
  const Sweep sweep = sweep_of(model, "time.end = 0");
  const std::size_t terms = table.size() - 1;
  const auto transform = transform_at_start(sweep.problem, static_cast<int>(terms) - 1, cpu());
  ASSERT_EQ(Names(table[0].begin() + 1, table[0].end()), sweep.problem.model->states());
  for (std::size_t k = 0; k < terms; ++k) {
    for (std::size_t i = 0; i + 1 < table[0].size(); ++i) {
      EXPECT_THAT(transform[i * terms + k],
                  relatively_near(std::stod(table[k + 1][i + 1]), tolerance))
          << table[0][i + 1] << " at order " << k;
    }
  }
}

TEST(Papers, AbioyesSeriesAreReproduced) {
  expect_printed_series("malaria-seir-sei", "malaria-seir-sei-series.csv", 2e-7);
}

TEST(Papers, EgudasSeriesComeFromTheSystemAsComputed) {
  expect_printed_series("dengue-as-printed.model", "dengue-series-as-printed.csv", 1e-7);
}

TEST(Papers, AkogwusRk4TablesAreReproduced) {
  const auto table = data_table("malaria-speir-sei-rk4.csv");
  const auto solution = solve("malaria-speir-sei", R"(
    time.end = 0.1
    solver = { method = "rk4", step = 0.01 }
    trajectories.save = ["S_H", "E_H", "I_H", "R_H", "P_H", "S_M", "E_M", "I_M"]
    trajectories.times = { from = 0.01, to = 0.1, count = 10 })")[0];
  ASSERT_EQ(solution.trajectories.size(), 80U);
  for (std::size_t i = 0; i < 80; ++i) {
    EXPECT_THAT(solution.trajectories[i],
                relatively_near(std::stod(table[i % 10 + 1][i / 10 + 1]), 2e-7));
  }
}

TEST(Papers, TheNsfdRuleGivesNdiisScheme) {
  const auto table = data_table("plant-nsfd.csv");
  ASSERT_EQ(table.size(), 4U);
  for (const Names& row : std::span(table).subspan(1)) {
    const auto finals =
        outputs_of("plant-disease", fmt::format("time.end = {}\ngrid.k_1 = [{}]\nsolver = {{ "
                                                "method = 'nsfd', step = {}, nsfd_rate = 'mu' }}",
                                                row[2], row[0], row[1]));
    for (std::size_t i = 0; i < finals.size(); ++i) {
      EXPECT_THAT(finals[i], relatively_near(std::stod(row[i + 3]), 1e-11));
    }
  }
}

TEST(Papers, AllFourModelsMatchAnIndependentSolver) {
  const auto table = data_table("reference-solutions.csv");
  ASSERT_EQ(table.size(), 81U);
  for (const Names& row : std::span(table).subspan(1)) {
    const std::string settings = row[1].empty() ? "" : joined(split(row[1], ' '));
    const Sweep sweep =
        sweep_of(row[0], tight + fmt::format("time.end = {}\nset = {{ {} }}", row[2], settings));
    const auto state = std::ranges::find(sweep.problem.model->states(), row[3]) -
                       sweep.problem.model->states().begin();
    EXPECT_THAT(solve(sweep)[0].outputs.at(static_cast<std::size_t>(state)),
                relatively_near(std::stod(row[4]), 1e-8))
        << joined(row);
  }
}

// The figures, given in docs/papers.md, were computed apart from this program.
TEST(Papers, PlantMethodsHaveTheirKnownErrors) {
  const Sweep sweep = sweep_of("plant-disease", "time.end = 300\nset.k_1 = 0.3\n[outputs]");
  std::vector<Solver> solvers;
  for (const std::string solver : {"order = 4, step = 0.5", "order = 4, step = 3",
                                   "method = 'nsfd', nsfd_rate = 'mu', step = 0.5",
                                   "method = 'nsfd', nsfd_rate = 'mu', step = 3"}) {
    solvers.push_back(
        sweep_of("plant-disease", "time.end = 300\nsolver = {" + solver + "}").problem.solver);
  }
  const auto found = compare_solvers(sweep.problem, solvers, cpu());
  EXPECT_NEAR(found[0].max_error, 3.5e-10, 0.1e-10);
  EXPECT_NEAR(found[1].max_error, 6.2e-7, 0.1e-7);
  EXPECT_NEAR(found[2].max_error, 4.9e-3, 0.1e-3);
  EXPECT_NEAR(found[3].max_error, 2.85e-2, 0.05e-2);
}

TEST(Papers, TheReducedMalariaModelStartsWithTheFullOnesInfectedRates) {
  const auto full =
      transform_at_start(sweep_of("malaria-seir-sei", "time.end = 0").problem, 1, cpu());
  const auto reduced =
      transform_at_start(sweep_of("malaria-seir-sei-reduced", "time.end = 0").problem, 1, cpu());
  const std::array<std::size_t, 5> places{1, 2, 3, 5, 6};
  for (std::size_t i = 0; i < places.size(); ++i) {
    EXPECT_NEAR(reduced[2 * i + 1], full[2 * places.at(i) + 1], 1e-15);
  }
}

}  // namespace
}  // namespace episweep::test

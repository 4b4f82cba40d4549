// Studies of results in memory. Expected values are closed forms.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "host/run/run.hpp"
#include "host/studies/rows_table.hpp"
#include "host/studies/sensitivity_table.hpp"
#include "host/studies/summary_table.hpp"
#include "host/studies/threshold_table.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

std::vector<Cell> column_of(const Table& table, const std::string& heading) {
  return table.columns().at(static_cast<std::size_t>(std::ranges::find(table.headings, heading) -
                                                     table.headings.begin()));
}

MemoryResults line_results() { return run_into_memory(sweep_of(line_model, line_sweep), cpu()); }

TEST(Studies, ASummaryHasTheMeanAndThePairedDifference) {
  const MemoryResults results = line_results();
  const Table table = summary_table(results, {.baseline = {span_of("baseline", "a=0")}}, cpu());
  EXPECT_NEAR(std::get<double>(column_of(table, "mean")[2]), 3, 0.01);
  EXPECT_NEAR(std::get<double>(column_of(table, "diff_max")[2]), 2, 1e-14);
  EXPECT_EQ(std::get<std::uint64_t>(column_of(table, "count")[2]), 100);
}

TEST(Studies, AThresholdIsTheLeastValueThatIsEnough) {
  const MemoryResults results = line_results();
  Listener listener;
  const Table table = threshold_table(
      results, {span_of("over", "a"), span_of("target", "y > 1.5"), 0.7}, listener.context);
  EXPECT_EQ(table.columns(), (std::vector<std::vector<Cell>>{{1.0}, {0.75}}));
  EXPECT_THAT(listener.heard(), testing::HasSubstr("a = 0 falls short"));
}

TEST(Studies, ARisingOutputHasARankCorrelationOfOne) {
  const MemoryResults results = line_results();
  const Table table = sensitivity_table(results, {.where = {span_of("where", "a=1")}}, {}, cpu());
  EXPECT_NEAR(std::get<double>(column_of(table, "value").at(0)), 1, 1e-12);
}

TEST(Studies, TrajectoriesHaveALineForEachKeptRowAndTime) {
  const MemoryResults results = line_results();
  const Table table = rows_table(results, {.trajectories = true}, cpu());
  EXPECT_EQ(table.headings, (Names{"a", "sample", "time", "x", "status"}));
  const std::vector<Cell> x = column_of(table, "x");
  ASSERT_EQ(x.size(), 3 * 7 * 2);
  EXPECT_NEAR(std::get<double>(x[14]), (1 + 2 * results.read(0, {0, 1})[0]) / 2, 1e-14);
}

TEST(Studies, AnErrorPointsAtTheCallersOwnText) {
  const MemoryResults results = line_results();
  EXPECT_THAT(
      complaint([&] { rows_table(results, {.where = {span_of("my filter", "a=7")}}, cpu()); }),
      testing::StartsWith("my filter:1:3: 'a' never takes"));
}

}  // namespace

}  // namespace episweep::test

// Studies, as a caller gets them. Expected values are closed forms.
#include <map>

#include "host/studies/studies.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using testing::ElementsAre;
using Columns = std::map<std::string, TypedColumn>;

Columns answer_of(const Command& command, std::map<std::string, Names> given,
                  const Context& context = cpu(),
                  const Sweep& sweep = sweep_of(line_model, line_sweep)) {
  const ScratchFolder folder;
  given["RESULT"] = {result_of(sweep, folder).path()};
  Columns found;
  Caller caller{context};
  caller.show = [&](const Table& table) {
    const std::vector<TypedColumn> columns = table.columns();
    for (std::size_t i = 0; i < columns.size(); ++i) {
      found[table.headings[i]] = columns[i];
    }
  };
  command.run(Arguments(std::move(given)), caller);
  return found;
}

TEST(Studies, ASummaryHasTheMeanAndThePairedDifference) {
  Columns table = answer_of(summary_command(), {{"--baseline", {"a=0"}}});
  EXPECT_THAT(table["a"].values, ElementsAre(0, 1, 2));
  EXPECT_NEAR(table["mean"].values.at(2), 3, 0.01);
  EXPECT_NEAR(table["diff_max"].values.at(2), 2, 1e-14);
  EXPECT_EQ(table["count"].type, CellType::whole);
  EXPECT_EQ(table["count"].values.at(2), 100);
}

TEST(Studies, AThresholdIsTheLeastValueThatIsEnough) {
  Listener listener;
  Columns table = answer_of(
      threshold_command(),
      {{"--over", {"a"}}, {"--target", {"y > 1.5"}}, {"--probability", {"0.7"}}}, listener.context);
  EXPECT_THAT(table["a"].values, ElementsAre(1));
  EXPECT_THAT(table["probability"].values, ElementsAre(0.75));
  EXPECT_THAT(listener.heard(), testing::HasSubstr("a = 0 falls short"));
}

TEST(Studies, ARisingOutputHasARankCorrelationOfOne) {
  Columns table = answer_of(sensitivity_command(), {{"--where", {"a=1"}}});
  EXPECT_NEAR(table["value"].values.at(0), 1, 1e-12);
}

TEST(Studies, TrajectoriesHaveALineForEachKeptRowAndTime) {
  Columns table = answer_of(export_command(), {{"--columns", {"b,x,status"}}});
  ASSERT_EQ(table["x"].values.size(), 3 * 7 * 2);
  EXPECT_NEAR(table["x"].values[14], (1 + 2 * table["b"].values[0]) / 2, 1e-14);
  EXPECT_THAT(table["status"].texts, ElementsAre("ok"));
}

TEST(Studies, LabelsAreWholeNumbersOnlyIfAllOfTheirIndexAre) {
  const auto column = [](const std::string& labels) {
    const std::string model = "index g = " + labels + "; x[g]' = 1; x[g](0) = 0";
    return answer_of(export_command(), {{"--where", {"g=2"}}}, cpu(),
                     sweep_of(model, "time.end = 1\noutputs.y = 'final(x[g])'"))["g"];
  };
  EXPECT_EQ(column("1..2").type, CellType::whole);
  EXPECT_EQ(column(R"("01", "2")").type, CellType::text);
}

TEST(Studies, AnErrorPointsAtTheCallersOwnText) {
  EXPECT_THAT(complaint([] { answer_of(export_command(), {{"--where", {"a=7"}}}); }),
              testing::StartsWith("--where:1:3: 'a' never takes"));
}

}  // namespace
}  // namespace episweep::test

// A sweep as a value: built, printed and compared.

#include "host/sweep/sweep_text.hpp"

#include <string>
#include <string_view>

#include "host/support/embedded.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

Value parsed(std::string_view text) { return parse_toml(make_source("test.toml", text)); }

TEST(SweepText, EveryShippedStudyIsPrintedBackAsItself) {
  for (const std::string& name : embedded_names("sweeps")) {
    const Value value = parse_toml(find_sweep(name).sweep);
    EXPECT_TRUE(same_sweep(parsed(toml_text(value)), value)) << name;
    EXPECT_EQ(build_sweep(value).inputs(), read_sweep(find_sweep(name)).inputs());
  }
}

TEST(SweepText, AnyTextAndNumberStaysWhatItWas) {
  const Value value = table_value({{"I(0) β", text_value("\"\n[x]\\\t")},
                                   {"n", list_value({number_value(-1e19), number_value(1e-300),
                                                     number_value(3), boolean_value(true)})}});
  const Value again = parsed(toml_text(value));
  EXPECT_TRUE(same_sweep(again, value));
  EXPECT_EQ(again.find("I(0) β")->text(), "\"\n[x]\\\t");
}

TEST(SweepText, OnlyValuesAndTheOrderOfAxesCount) {
  const Value first = parsed("set = { a = 1, b = 2 }\ngrid = { c = [1], d = [2] }");
  EXPECT_TRUE(
      same_sweep(first, parsed("grid.c = [1.0] # one\ngrid.d = [2]\n[set]\nb = 2\na = 1e0")));
  EXPECT_FALSE(same_sweep(first, parsed("set = { a = 1, b = 2 }\ngrid = { d = [2], c = [1] }")));
  EXPECT_FALSE(same_sweep(first, parsed("set = { a = 1, b = 3 }\ngrid = { c = [1], d = [2] }")));
  EXPECT_FALSE(same_sweep(parsed("seed = 9007199254740993"), parsed("seed = 9007199254740992")));
}

TEST(SweepText, ABuiltSweepIsCheckedLikeAWrittenOne) {
  const Value value = table_value(
      {{"model", text_value("sir")}, {"time", table_value({{"end", number_value(-1)}})}});
  EXPECT_THAT(complaint([&] { build_sweep(value); }),
              testing::HasSubstr("the end is before the start\n  end = -1"));
}

}  // namespace

}  // namespace episweep::test

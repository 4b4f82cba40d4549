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
    if (toml_text(value).find("\"posterior\"") != std::string::npos) {
      continue;  // it cannot be read until its fit is made
    }
    EXPECT_EQ(read_sweep(find_sweep(toml_text(value))).design.inputs(),
              read_sweep(find_sweep(name)).design.inputs());
  }
}

TEST(SweepText, AnyTextAndNumberStaysWhatItWas) {
  Value value = parsed("n = [-1e19, 1e-300, 3, true]");
  value.items.push_back(table_value({{"I(0) β", text_value("\"\n[x]\\\t")}}).items[0]);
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

TEST(SweepText, APlaceInTheTextHasThePathOfItsKeys) {
  const SourcePtr text =
      make_source("", "model = 'β'\n[sample]\nvary = { 'β' = 1, b = { uniform = [0, 1] } }");
  EXPECT_EQ(key_path(text, 1, 10), "model");
  EXPECT_EQ(key_path(text, 2, 2), "sample");
  EXPECT_EQ(key_path(text, 3, 19), "sample.vary.b");
  EXPECT_EQ(key_path(text, 3, 39), "sample.vary.b.uniform");
}

}  // namespace

}  // namespace episweep::test

// Diagnostics as a file keeps them, and as a context passes them on.
#include "host/support/options.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

TEST(Diagnostics, ComeBackFromTheirTextWithTheirKindsAndValues) {
  const Diagnostics found = diagnostics_in(
      diagnostics_as_text({{Concern::input, "a=1\n\nuse " + option("over_time")},
                           {Concern::audit, "off", {{"difference", HUGE_VAL}, {"rows", 32}}, true}},
                          1000));
  ASSERT_EQ(found.size(), 2);
  EXPECT_TRUE(found[0].kind == Concern::audit && found[0].is_caveat && !found[1].is_caveat);
  EXPECT_EQ(found[0].values,
            (std::map<std::string, double>{{"difference", HUGE_VAL}, {"rows", 32}}));
  EXPECT_EQ(found[1].text, "a=1\nuse --over-time");
}

TEST(Diagnostics, ThoseThatDoNotFitAreCountedAndTheGravestStay) {
  Diagnostics many(10, {Concern::input, std::string(300, 'x')});
  many.push_back({Concern::failed_rows, "1 failed"});
  const std::string text = diagnostics_as_text(many, 1000);
  EXPECT_LE(text.size(), 1000);
  EXPECT_EQ(diagnostics_in(text).front().text, "1 failed");
  EXPECT_THAT(diagnostics_in(text).back().text, testing::HasSubstr("no room for 8 more warnings"));
}

TEST(Diagnostics, ALogPassesEachOnOnceAndKeepsThoseOfTheNumbers) {
  Listener listener;
  {
    const DiagnosticLog log(listener.context);
    listener.context.warn_of_each(Concern::r0, {"a", "", "a"});
    listener.context.warn(Concern::machine, "b");
    EXPECT_EQ(log.lasting().size(), 1);
  }
  listener.context.caveat(Concern::r0, "a");
  EXPECT_EQ(listener.heard(), "warning: a\nwarning: b\na\n");
}

}  // namespace
}  // namespace episweep::test

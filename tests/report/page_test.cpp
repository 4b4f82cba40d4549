// The report.

#include "host/report/page.hpp"

#include <cstdint>
#include <string>
#include <vector>

#include "host/report/markup.hpp"
#include "host/report/result_view.hpp"
#include "host/run/run.hpp"
#include "host/support/options.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using testing::HasSubstr;

TEST(Report, APageHasFiguresAndSaysHowToRepeatTheRun) {
  const ScratchFolder folder;
  const std::string page =
      report_page(result_of(sweep_of(line_model, line_sweep), folder), {}, cpu());
  EXPECT_THAT(page, HasSubstr("300 rows: 3 values of a"));
  EXPECT_THAT(page, HasSubstr("<svg"));
  EXPECT_THAT(page, HasSubstr("episweep run result.h5 -o again.h5"));
}

TEST(Report, TextStaysTextAndOptionsBecomeFlags) {
  EXPECT_EQ(element("p", "<b>&" + option("drop_failed")), "<p>&#60;b&#62;&#38;--drop-failed</p>\n");
  EXPECT_EQ(shortened("βββββ", 3), "ββ…");
}

TEST(Report, ThinningKeepsBothEnds) {
  EXPECT_EQ(thinned(101, 5), (std::vector<std::uint64_t>{0, 25, 50, 75, 100}));
  EXPECT_EQ(thinned(2, 5), (std::vector<std::uint64_t>{0, 1}));
}

}  // namespace

}  // namespace episweep::test

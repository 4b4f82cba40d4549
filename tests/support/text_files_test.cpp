// Files as people really save them.
#include "host/tables/series.hpp"
#include "host/tables/table_file.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::HasSubstr;

std::vector<NumberColumn> table_of(const std::string& text) {
  return read_number_table(table_source("t.csv", text, "table"), {"a", "b"}, {}).columns;
}

/// The days after 30 January 2021 of a column of dates.
std::vector<double> days_of(const Names& dates) {
  const SourcePtr table = make_source("t.csv", "day;n\n" + joined(dates, ";1\n") + ";1");
  const Calendar calendar{iso_date(span_of("", "2021-01-30"))};
  Names warnings;
  return SeriesTable(table, {.time = "day", .calendar = calendar}, {"n"})
      .read({"n"}, warnings)
      .times.values;
}

TEST(Decoding, MarksEncodingsAndLineEndsGiveTheSameText) {
  for (const std::string& bytes : {"a=β\nb"s, "\xEF\xBB\xBF"s + "a=β\r\nb", "a=β\rb\x1A"s,
                                   "\xFF\xFE"s + "a\0=\0\xB2\x03\r\0\n\0b\0"s,
                                   "\xFE\xFF\0a\0=\x03\xB2\0\n\0b"s, "a\0=\0\xB2\x03\n\0b\0"s}) {
    EXPECT_EQ(make_source("f", bytes)->text, "a=β\nb");
  }
}

TEST(Decoding, ALegacyCodePageIsNamed) {
  EXPECT_THAT(complaint([] { make_source("f", "a\n\xB5 = 1"); }),
              HasSubstr("f:2: this is not UTF-8"));
}

TEST(Tables, EveryUsualFormGivesTheSameNumbers) {
  for (const std::string text :
       {"a,b\n1.5,-2\n0.25,1e3", "a;b\n1,5;-2\n0,25;1E+03\n;\n",
        "Draws of a, b\n\na\tb\n1.5\t−2\n\n0.25\t1000\n", "sep=;\na;b;;\n1,5;-2;;\n0,25;1000;;",
        "\"\",\"a\",\"b\"\n\"1\",1.5,-2\n\"x\",0.25,1000",
        "\"a\" \"b\"\n\"1\" 1.5 -2\n\"2\" 0.25 1000", ",a,b\n0,1.5,-2\n1,0.25,1000",
        "a , b\n\"1,5\", -2\n\"0,25\", 1000", "A,B\n1.5,-2\n0.25,1e3", "# a,b\n1.5,-2\n0.25,1e3",
        "# a b\n1.5 -2\n0.25 1e3", "a,A,b\n1.5,7,-2\n0.25,7,1e3",
        "R\xE9gion;a;b\n\xCEle;1,5;-2\nx;0,25;1000",
        "a,\"long\nnote\",b\n1.5,\"one \"\"x\"\"\n7,8,9\nthree\",-2\n0.25,,1e3",
        "a,b,note\n1.5,-2,5\" of rain\n0.25,1e3,2\"", "a,b,note\n1.5,-2,\"\n0.25,1e3,\"\n"}) {
    const auto columns = table_of(text);
    ASSERT_EQ(columns.size(), 2U) << text;
    EXPECT_THAT(columns[0].values, ElementsAre(1.5, 0.25)) << text;
    EXPECT_THAT(columns[1].values, ElementsAre(-2, 1000)) << text;
  }
  EXPECT_THAT(table_of("a\n1,5\n2")[0].values, ElementsAre(1.5, 2));
}

TEST(Tables, ThousandsAndFootersAreRead) {
  for (const std::string text :
       {"a,b\n\"1,234\",7\n990,8",
        "a,b\n\"1,234\",7.0\n990,8\n\nSource: CDC, 2021\nNote: provisional",
        "a;b\n1.234,0;7\n990;8\n* Figures may change;",
        "a\tb\n1,234.0\t7\n990\t8\nAll figures are provisional\n",
        "a b\n1234 7\n990 8\nDownloaded on 3 May 2021"}) {
    const auto columns = table_of(text);
    EXPECT_THAT(columns[0].values, ElementsAre(1234, 990)) << text;
    EXPECT_EQ(columns[0].warning, "") << text;
  }
  EXPECT_THAT(table_of("a,b\n\"1,234\",\"0,5\"")[0].values, ElementsAre(1.234));
  EXPECT_THAT(table_of("a,c\n\"1,234\",\"0,5\"")[0].values, ElementsAre(1.234));
  EXPECT_THAT(table_of("a;b\n1.234;1.234.567")[0].values, ElementsAre(1234));
}

TEST(Tables, APointAmongWholeHundredsMaySeparateThousands) {
  for (const std::string mark : {",", "\t"}) {
    const auto warning_of = [&](const Names& cells) {
      return table_of(fmt::format("a{0}b\n{1}{0}1", mark, joined(cells, mark + "1\n")))[0].warning;
    };
    EXPECT_THAT(warning_of({"850", "990", "1.120", "1.300"}), HasSubstr("'1.120' on line 4"));
    EXPECT_THAT(warning_of({"1.234", "2.345", "3"}), "");
    EXPECT_THAT(warning_of({"850", "1.120", "0.5"}), "");
  }
}

/// ISO's from Python's date.fromisocalendar, and MMWR's from the CDC's calendars.
TEST(Dates, WeeksAndMonthsRunToTheEndOfTheirLastDay) {
  const auto days = [](const std::string& text, Periods periods = Periods::unstated) {
    const Period period = period_in({text, 0, 0}, span_of("", text), periods).value_or(Period{});
    return period.begin.text() + " " + period.end.text();
  };
  EXPECT_EQ(days("2020-W53"), "2020-12-28 2021-01-04");
  EXPECT_EQ(days("2015W1"), "2014-12-29 2015-01-05");
  EXPECT_EQ(days("2014-W53", Periods::mmwr_weeks), "2014-12-28 2015-01-04");
  EXPECT_EQ(days("202201", Periods::mmwr_weeks), "2022-01-02 2022-01-09");
  EXPECT_EQ(days("2024-02"), "2024-02-01 2024-03-01");
  EXPECT_EQ(days("Dec 2023"), "2023-12-01 2024-01-01");
  EXPECT_THAT(complaint([&] { days("2014-W53"); }), HasSubstr("no ISO week 53"));
  EXPECT_THAT(complaint([&] { days("2020-52"); }), HasSubstr("if these are weeks"));
}

TEST(Dates, EveryUsualSpellingGivesTheSameDays) {
  for (const Names& dates :
       std::vector<Names>{{"2021-01-30", "2021-03-02"},
                          {"30/01/2021", "02/03/2021"},
                          {"30.01.2021", "2.3.2021"},
                          {"1/30/21", "3/2/21"},
                          {"20210130", "20210302"},
                          {"2021/1/30", "2021/3/2"},
                          {"30-Jan-21", "2 March 2021"},
                          {"Jan 30, 2021", "Mar 2, 2021"},
                          {"1/30/2021 12:00 AM", "3/2/2021 0:00"},
                          {"2021-01-30T00:00:00Z", "2021-03-02 00:00:00+01:00"}}) {
    EXPECT_THAT(days_of(dates), ElementsAre(0, 31)) << dates[0];
  }
  EXPECT_THAT(days_of({"01.02.2021 06:00", "2021-02-01 6:00:00 PM"}), ElementsAre(2.25, 2.75));
  EXPECT_THAT(days_of({"31/12/99", "29/02/24"}), ElementsAre(-7701, 1125));
  EXPECT_THAT(days_of({"01/01/2021", "02/02/2021"}), ElementsAre(-29, 3));
}

TEST(Dates, WhatCouldBeMisreadIsRefused) {
  for (const auto& [dates, words] :
       {std::pair{"01/02/2021 01/03/2021", "could be 2021-02-01 or 2021-01-02"},
        {"30/01/2021 01/31/2021", "t.csv:3:1: there is no such date"},
        {"2021-02-28 2021-02-29", "no such date"},
        {"2021-01-30 44227", "'44227' is not a date"}}) {
    EXPECT_THAT(complaint([line = dates] { days_of(split(line, ' ')); }), HasSubstr(words));
  }
}

TEST(Dates, TextAndDaysAgreeOverFourCenturies) {
  const Date start = Date::of(std::chrono::year(1800) / 1 / 1);
  for (int day = 0; day < 146097; day += 97) {
    const Date date = start.after(day + 0.75);
    EXPECT_EQ(iso_date(span_of("", date.text())).value_or(start).days_since(start), day + 0.75);
  }
  EXPECT_EQ(start.after(146097).text(), "2200-01-01");
}

TEST(Tables, WhatCouldBeMisreadIsRefused) {
  for (const auto& [text, words] : {std::pair{"a;b\n1,234;2", "thousands"},
                                    {"a;b\n1.234;2", "thousands"},
                                    {"a;b\n1,5;2.5", "one decimal mark"},
                                    {"a,b\n1,5,2", "no heading"},
                                    {"a\tb\n1,234\t2", "thousands"},
                                    {"a,b\n\"1,23,4\",2", "not a number"},
                                    {"a,b\n1,NA", "'NA' is not a number"},
                                    {"a,b\n1,", "empty"},
                                    {"a,b\n#N/A,1\n2,3", "'#N/A' is not a number"},
                                    {"a,b\n1", "fewer cells"},
                                    {"a,b\n5%,1", "not a number"},
                                    {"a,b\n", "no rows"},
                                    {"1,2\n3,4", "header"}}) {
    EXPECT_THAT(complaint([table = text] { table_of(table); }), HasSubstr(words)) << text;
  }
}

}  // namespace
}  // namespace episweep::test

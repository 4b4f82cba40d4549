// Files as people really save them.
#include "host/support/csv_reader.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::HasSubstr;

std::vector<NumberColumn> table_of(const std::string& text) {
  return read_number_table(make_source("t.csv", text),
                           [](const std::string& name) { return name == "a" || name == "b"; });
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
        "a , b\n\"1,5\", -2\n\"0,25\", 1000"}) {
    const auto columns = table_of(text);
    ASSERT_EQ(columns.size(), 2U) << text;
    EXPECT_THAT(columns[0].values, ElementsAre(1.5, 0.25)) << text;
    EXPECT_THAT(columns[1].values, ElementsAre(-2, 1000)) << text;
  }
  EXPECT_THAT(table_of("a\n1,5\n2")[0].values, ElementsAre(1.5, 2));
}

TEST(Tables, WhatCouldBeMisreadIsRefused) {
  for (const auto& [text, words] : {std::pair{"a;b\n1,234;2", "thousands"},
                                    {"a;b\n1.234;2", "thousands"},
                                    {"a;b\n1,5;2.5", "one decimal mark"},
                                    {"a,b\n1,5,2", "no heading"},
                                    {"a,b\n1,NA", "'NA' is not a number"},
                                    {"a,b\n1,", "empty"},
                                    {"a,b\n#N/A,1\n2,3", "'#N/A' is not a number"},
                                    {"a,b\n1", "fewer cells"},
                                    {"a,b\n5%,1", "not a number"},
                                    {"a,b\n", "no rows"},
                                    {"1,2\n3,4", "header"}}) {
    EXPECT_THAT(complaint([text = text] { table_of(text); }), HasSubstr(words)) << text;
  }
}

}  // namespace
}  // namespace episweep::test

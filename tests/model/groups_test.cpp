// Indexed groups, tables and conditions, where the values are plain arithmetic.
#include <string>

#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

/// The value of `y` in a model whose file "t.csv" holds `table`.
double value_of_y(const std::string& text, const std::string& table = "") {
  const Model model(make_source("test.model", text), {{"t.csv", table}});
  Graph graph;
  Binding binding(model, graph, 5);
  return graph.constant_value(binding.at_start({binding.value_of("y")})[0]).value_or(-999);
}

void expect_refused(const std::string& text, const std::string& words,
                    const std::string& table = "") {
  EXPECT_THAT(complaint([&] { value_of_y(text, table); }), testing::HasSubstr(words)) << text;
}

std::string warnings_of(const std::string& text, const std::string& table) {
  return joined(Model(make_source("test.model", text), {{"t.csv", table}}).warnings());
}

TEST(Groups, ANumericIndexIsANumberUnderAnySign) {
  EXPECT_EQ(value_of_y("index a, b = 1..3; w[a] = 4 - a; y = w[1] + sum(a, b, abs(a - b))"), 11);
  EXPECT_EQ(value_of_y("index a = 1..3; y = sum(a, -a) + sum(a, 6/a)"), 5);
  expect_refused("index a = 1..3; x[a] = 1; z[a] = x[-a + 1]", "no index or label");
}

TEST(Groups, ABranchThatALabelNeverTakesMayReachPastTheEnd) {
  for (const std::string guarded :
       {"if(a == 1, 0, x[a - 1])", "if(a > 1, x[a - 1], 0)", "if(a != 1, x[a - 1], 0)",
        "if(a <= 1, 0, x[a - 1])", "if(2 <= a, x[a - 1], 0)", "if(a < 2, 0, x[a - 1])"}) {
    EXPECT_EQ(value_of_y("index a = 1..3; x[a] = 10^a; y = sum(a, " + guarded + ")"), 110);
  }
  expect_refused("index a = 1..3; x[a] = 1; y = sum(a, if(a >= 1, x[a - 1], 0))", "no such label");
}

TEST(Tables, WhatMayBeMisreadGetsAWarning) {
  using testing::HasSubstr;
  const std::string people = R"(index a = labels("t.csv", "age"); N[a] = column("t.csv", "n"))";
  EXPECT_THAT(warnings_of(people, "age,n\nEngland,5001\nyoung,2000\nold,3001"),
              HasSubstr("'England' is the sum of the other rows"));
  const std::string sorted_as_text = "age,n\n0-4,1\n10-14,2\n5-9,4";
  EXPECT_EQ(warnings_of(people, sorted_as_text), "");
  EXPECT_THAT(warnings_of(people + R"(; x[a] = N[a - 1]; x["0-4"] = 0)", sorted_as_text),
              HasSubstr("'10-14' before '5-9'"));
  const std::string matrix =
      R"(index a, b = "0-4", "75+"; C[a, b] = matrix("t.csv"); y = C["0-4", "0-4"])";
  EXPECT_THAT(warnings_of(matrix, "old,young\n1,2\n3,4"), HasSubstr("'old' as '0-4'"));
  for (const char* table :
       {"V1,V2\n4,3\n2,1", "X75.,X0.4\n1,2\n3,4", ",0,1\n0,4,3\n1,2,1", "75,0\n1,2\n3,4"}) {
    EXPECT_EQ(warnings_of(matrix, table), "");
    EXPECT_EQ(value_of_y(matrix, table), 4);
  }
}

TEST(Groups, ALabelsOwnStatementHoldsWhereverItStands) {
  EXPECT_EQ(value_of_y("index a = 1..3; x[1] = 5; x[a] = a*x[a - 1]; y = x_3"), 30);
  EXPECT_EQ(value_of_y("index a, b = p, q; C[a, b] = [[1, 2], [3, 4]]; C[q, b] = 0; y = sum(a, b, "
                       "C[a, b]*if(a == b, 10, 1))"),
            12);
}

TEST(Groups, MistakesAreNamed) {
  expect_refused("index a = p, q; x[a] = [1, 2, 3]", "a list of 2 values");
  expect_refused("index a = child, adult; x[a] = 1; x[adlt] = 2", "did you mean 'adult'");
  expect_refused("index a = p, q; x[a] = 1; y = x[a]", "has no value here");
  expect_refused("index a = p, q; x[a] = sum(a, 1)", "not yet in use");
  expect_refused("index a = 1..3; x[a] = x[a + 1]", "no such label when 'a' is 3");
  expect_refused("index a, b = p, q; C[a, q] = 1; C[p, b] = 2", "already defined");
  expect_refused("index a, b, c = 1..2000; y = sum(a, b, c, 1)", "more than the limit");
  expect_refused("index a = p, q; x[a] = 1; y = sum(x[a])", "write `sum(a, x[a])`");
  expect_refused("index a, b = p, q; C[a][b] = 1", "as in C[a, b]");
  expect_refused(R"(index a = "p q", "p/q"; x[a] = 1)", "'p q' and 'p/q'");
  expect_refused("param k = 1; at t = 1: k = 2", "define it only by `k(0) = ...`");
}

TEST(Groups, LabelsMayBeText) {
  EXPECT_EQ(
      value_of_y(R"(index a = "0-4", "5 to 9", "75+"; x[a] = if(a == "75+", 10, 1); x["0-4"] = 3
                          y = 100*x_5_to_9 + sum(a, x[a]))"),
      114);
  expect_refused("index a = 0-4, 5-9", R"(like "0-4")");
  expect_refused(R"(index a = "=1+1", "b")", "cannot be a label");
  expect_refused(R"(index a = "0-4"; x[a] = 1; y = x["0-5"])", "did you mean '0-4'");
}

TEST(Tables, AColumnIsMatchedByLabel) {
  const std::string model =
      R"(index a = "0-4", "75+"; N[a] = column("t.csv", "people"); y = N["0-4"] - 10*N["75+"])";
  for (const char* table :
       {"age,people\n0-4,1\n75+,2.5", "people;note;age\r\n2,5;;75+\r\n\r\n1;x;0 – 4\r\n",
        "Census\n,age,people\n1,75+,2.5\n2,5-9,7\n3,0-4,1\n4,Total,10.5"}) {
    EXPECT_EQ(value_of_y(model, table), -24) << table;
  }
  expect_refused(model, "no row for '75+'", "age,people\n0-4,1\n70+,2");
  expect_refused(model, "line 2 is for '0-4' too", "age,people\n0-4,1\n0-4,2\n75+,2");
  expect_refused(model, "no column of this table holds the labels", "people\n1\n2");
  expect_refused(model, "both hold the labels", "x,y,people\n0-4,75+,1\n75+,0-4,2");
}

TEST(Tables, ALongTableGivesLabelsAndValuesToTwoIndices) {
  const std::string model = R"(index a = labels("t.csv", "age"); index r = labels("t.csv", "region")
                               N[a, r] = column("t.csv", "n"); y = N[old, "Kano North"] + sum(a, r, 10))";
  EXPECT_EQ(
      value_of_y(model,
                 "region,age,n\nKano North,young,1\nKano North,old,2\nLagos,old,3\nLagos,young,4"),
      42);
  expect_refused(model, "looks like a total", "region,age,n\nLagos,old,1\nLagos,Total,1");
}

TEST(Tables, AMatrixReadsTheSameHoweverItIsSaved) {
  const std::string model =
      "index a, b = p, q; C[a, b] = matrix(\"t.csv\"); y = C[p, q] - 10*C[q, p]";
  for (const char* table :
       {"1,2.5\n3,4", "1;2,5\r\n\r\n3;4\r\n", "Contacts,\nV1,V2\n1,2.5\n3,4",
        ",Q,P\nq,4,3\np,2.5,1", "\"\",\"V1\",\"V2\"\n\"1\",1,2.5\n\"2\",3,4",
        ",0,1\n0,1,2.5\n1,3,4", "age\t0-4\t5+\n0-4\t1\t2.5\n5+\t3\t4", "1  2.5\n3  4",
        "0,15\n1,2.5\n3,4", ",0,5\n0,1,2.5\n5,3,4", "# q,p\n4,3\n2.5,1"}) {
    EXPECT_EQ(value_of_y(model, table), -27.5) << table;
  }
  expect_refused(model, "2 rows of 2 numbers", "1,2,3\n4,5,6\n7,8,9");
  expect_refused(model, "2 rows of 2 numbers", "1,2\n3,");
  expect_refused(model, "another place", ",q,x\nq,4,3\nx,2.5,1");
}

TEST(Tables, DataPassOverOtherColumnsAndRefuseGaps) {
  const std::string model = R"(data y = linear("t.csv", "day", "mm"))";
  EXPECT_EQ(value_of_y(model, "Rain\nplace;mm;day\nA;0,5;0\nB;1,5;10\n;;\n"), 1);
  expect_refused(model, "t.csv:3:3: the data 'y' have no number here", "day,mm\n0,1\n4,\n10,2");
  EXPECT_EQ(value_of_y(model, "day,mm\n0,1\n10,2\n14,\n20,3"), 1.5);
  expect_refused(model, "must rise", "day,mm\n0,1\n10,2\n10,3");
  EXPECT_EQ(value_of_y(model, "Day,MM\n0,1\n10,2"), 1.5);
  EXPECT_EQ(value_of_y(model, "# day,mm\n0,1\n10,2"), 1.5);
  expect_refused(model, "more than one column 'mm'", "day,MM,Mm\n0,1,1\n10,2,2");
  expect_refused(model, "did you mean 'mms'", "day,mms\n0,1\n10,2");
  expect_refused(model, "has no heading", "day,mm\n0,1,5\n10,2,5");
}

TEST(Conditions, BindAsInMathematics) {
  EXPECT_EQ(value_of_y("y = if(1 > 2 and 1 > 3 or not 2 < 1, 7, log(-1))"), 7);
  EXPECT_EQ(value_of_y("y = mod(-1, 7) + max(1, 3, 2)*(t >= 5) + (t > 5)"), 9);
  EXPECT_EQ(value_of_y("and = 1; not = 2; when = 3; at = 4; y = and + not - when*at"), -9);
  expect_refused("y = 1 < 2 < 3", "cannot be chained");
}

}  // namespace

}  // namespace episweep::test

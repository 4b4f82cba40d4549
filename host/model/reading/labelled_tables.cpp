#include "host/model/reading/labelled_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <numeric>
#include <optional>
#include <set>

#include "host/support/limits.hpp"
#include "host/tables/series.hpp"
#include "host/tables/sheet_grid.hpp"

namespace episweep {
namespace {

bool names_a_column(const Syntax& call) {
  return call.kind == Syntax::Kind::call && call.operands.size() == 2 &&
         std::ranges::count(call.operands, Syntax::Kind::text, &Syntax::kind) == 2;
}

/// For each row of a column, the position of its label, if it has one.
using Positions = std::vector<std::optional<std::size_t>>;

Positions positions_in(const TextColumn& column, const Names& labels) {
  const auto match = [](const Names& texts, const Names& wanted) {
    std::map<std::string, std::size_t> places;
    for (const std::string& label : wanted) {
      places.emplace(label, places.size());
    }
    Positions found;
    for (const std::string& text : texts) {
      found.push_back(places.contains(text) ? std::optional(places[text]) : std::nullopt);
    }
    return found;
  };
  const Positions exact = match(column.texts, labels);
  const Positions loose = match(comparable_labels(column.texts), comparable_labels(labels));
  return std::ranges::count(loose, Positions::value_type{}) <
                 std::ranges::count(exact, Positions::value_type{})
             ? loose
             : exact;
}

std::size_t labels_among(const Positions& positions) {
  std::set<std::optional<std::size_t>> distinct(positions.begin(), positions.end());
  return distinct.size() - distinct.count(std::nullopt);
}

/// The column with the most of a dimension's labels. Of equals, one whose heading is the index or
/// that of its labels is meant.
Positions key_of(const std::vector<TextColumn>& columns, const Dimension& dimension,
                 const Syntax& call) {
  std::vector<const TextColumn*> best;
  std::pair<std::size_t, int> best_score{1, 0};
  for (const TextColumn& column : columns) {
    const int named =
        column.name == dimension.index ? 2 : static_cast<int>(column.name == dimension.heading);
    const std::pair score(labels_among(positions_in(column, dimension.labels)),
                          column.name.empty() ? 0 : named + 1);
    if (column.name != call.operands[1].text && score >= best_score) {
      best.resize(score > best_score ? 0 : best.size());
      best.push_back(&column);
      best_score = score;
    }
  }
  if (best.empty()) {
    call.operands[0].span.fail(
        fmt::format("no column of this table holds the labels of '{}'", dimension.index),
        fmt::format("add one, with '{}' and the others in it", dimension.labels[0]));
  }
  Positions positions = positions_in(*best[0], dimension.labels);
  if (best.size() > 1 && positions_in(*best[1], dimension.labels) != positions) {
    call.operands[0].span.fail(
        fmt::format("the columns '{}' and '{}' both hold the labels of '{}'", best[0]->name,
                    best[1]->name, dimension.index),
        fmt::format("give the one that is meant the heading '{}'", dimension.index));
  }
  return positions;
}

std::string labels_at(std::size_t place, const std::vector<Dimension>& dimensions) {
  Names labels(dimensions.size());
  for (std::size_t i = dimensions.size(); i-- > 0; place /= dimensions[i].labels.size()) {
    labels[i] = dimensions[i].labels[place % dimensions[i].labels.size()];
  }
  return "'" + joined(labels, "' and '") + "'";
}

/// A total can have any name, such as that of the country, but it shows in its count of people.
void look_for_totals(const std::vector<double>& values, const std::vector<Dimension>& dimensions,
                     const Syntax& call, Names& warnings) {
  constexpr double least_total = 1000;
  const double all = std::reduce(values.begin(), values.end());
  std::size_t stride = values.size();
  for (const Dimension& dimension : dimensions) {
    const std::size_t count = dimension.labels.size();
    stride /= count;
    std::vector<double> sums(count);
    for (std::size_t place = 0; place < values.size(); ++place) {
      sums[place / stride % count] += values[place];
    }
    for (const std::size_t end : {std::size_t{0}, count - 1}) {
      if (!dimension.heading.empty() && count > 2 && sums[end] >= least_total &&
          std::abs(2 * sums[end] - all) <= 1e-4 * all) {
        warnings.push_back(fmt::format(
            "{}: in the column '{}', '{}' is the sum of the other rows, and is counted as one more "
            "group; if it is a total, remove its row, or else list the labels in the model",
            call.operands[0].text, call.operands[1].text, dimension.labels[end]));
      }
    }
  }
}

std::vector<double> read_column(const Syntax& call, const std::vector<Dimension>& dimensions,
                                const FileOpener& open, Names& warnings) {
  if (!names_a_column(call) || dimensions.empty()) {
    call.span.fail("column takes a file's name and a heading, and fills a name with an index",
                   R"(write `param N[a] = column("population.csv", "people")`)");
  }
  const SourcePtr source = open(call.operands[0]);
  const NumberColumn numbers = read_named_column(source, call.operands[1].text);
  const std::vector<TextColumn> columns = read_text_columns(source, call.operands[1].text);
  warnings.insert(warnings.end(), numbers.warning.empty() ? 0 : 1, numbers.warning);
  Positions places(numbers.values.size(), 0);
  double size = 1;
  for (const Dimension& dimension : dimensions) {
    const Positions key = key_of(columns, dimension, call);
    size *= static_cast<double>(dimension.labels.size());
    for (std::size_t row = 0; row < places.size(); ++row) {
      const auto [before, own] = std::pair(places[row], key[row]);
      places[row] =
          before && own ? std::optional(*before * dimension.labels.size() + *own) : std::nullopt;
    }
  }
  std::map<std::size_t, std::size_t> rows;
  for (std::size_t row = 0; row < places.size(); ++row) {
    if (const auto place = places[row]; place && !rows.emplace(*place, row).second) {
      columns[0].spans[row].fail(
          fmt::format("line {} is for {} too", columns[0].spans[rows[*place]].line(),
                      labels_at(*place, dimensions)),
          "keep one row for each label, or give the parameter another index");
    }
  }
  std::vector<double> values;
  while (static_cast<double>(values.size()) < size) {
    if (!rows.contains(values.size())) {
      call.operands[0].span.fail(
          "this table has no row for " + labels_at(values.size(), dimensions),
          "add one, with its label spelt as in the index");
    }
    values.push_back(numbers.values[rows[values.size()]]);
  }
  look_for_totals(values, dimensions, call, warnings);
  return values;
}

}  // namespace

void add_label(Names& labels, const std::string& label, const Span& where) {
  const auto is_plain = [](unsigned char c) { return c >= ' ' && c != '"' && c != 127; };
  // A spreadsheet would take a cell that starts with one of these for a formula.
  if (label.empty() || label.size() > limits::name_bytes || !std::ranges::all_of(label, is_plain) ||
      std::string_view("=+-@").find(label[0]) != std::string_view::npos) {
    where.fail(label.empty() ? "this label is empty" : "'" + label + "' cannot be a label",
               "use up to 200 bytes, without quotes, and do not start with =, +, - or @");
  }
  if (labels.size() == limits::states || std::ranges::count(labels, label) > 0) {
    where.fail(fmt::format("an index has each label once, and {} at most", limits::states),
               "remove some");
  }
  const std::string plain = plain_name("x", {label});
  const bool may_clash = plain.find('_', 2) != std::string::npos;
  for (const std::string& other : labels) {
    if (may_clash && other.size() == label.size() && plain_name("x", {other}) == plain) {
      where.fail(fmt::format("the labels '{}' and '{}' would give the same plain name, {}", other,
                             label, plain),
                 "change one of them");
    }
  }
  labels.push_back(label);
}

Names read_labels(const Syntax& call, const FileOpener& open) {
  if (!names_a_column(call)) {
    call.span.fail("labels takes a file's name and a heading",
                   R"(write `index a = labels("population.csv", "age")`)");
  }
  const std::string& heading = call.operands[1].text;
  const std::vector<TextColumn> columns = read_text_columns(open(call.operands[0]), heading);
  const TextColumn& column = *std::ranges::find(columns, heading, &TextColumn::name);
  Names labels;
  for (std::size_t row = 0; row < column.texts.size(); ++row) {
    const std::string& label = column.texts[row];
    refuse_unknown_cells(column.spans[row]);
    if (trimmed(column.spans[row].text()).find_first_of("\n\v") != std::string_view::npos) {
      column.spans[row].fail("this label has a line break in it", "write it on one line");
    }
    if (is_total(label)) {
      column.spans[row].fail("this row looks like a total, and would be counted as one more group",
                             "remove the row, or list the labels in the model");
    }
    if (std::ranges::count(labels, label) == 0) {
      add_label(labels, label, column.spans[row]);
    }
  }
  return labels;
}

std::string warning_of_order(const Dimension& dimension) {
  std::string previous;
  double reached = 0;
  for (const std::string& label : dimension.heading.empty() ? Names{} : dimension.labels) {
    // The first number counts, as in [5,10) and age 5-9, unless it is an upper bound.
    const std::string rest =
        label.substr(std::min(label.find_first_of("0123456789"), label.size()));
    const bool is_open = label.starts_with('<') || lower_case(label).starts_with("under");
    const auto number =
        is_open ? 0 : parse_number(rest.substr(0, rest.find_first_not_of("0123456789")));
    if (number && *number < reached) {
      return fmt::format(
          "the model moves along the index '{}', whose table has '{}' before '{}'; if that is not "
          "the order that you mean, sort the table's rows",
          dimension.index, previous, label);
    }
    previous = number ? label : previous;
    reached = number.value_or(reached);
  }
  return "";
}

bool reads_array(const Syntax& value) {
  return value.kind == Syntax::Kind::call && value.subscripts.empty() &&
         (value.text == "matrix" ||
          ((value.text == "column" || value.text == "row") && !value.operands.empty() &&
           value.operands[0].kind == Syntax::Kind::text));
}

std::vector<double> read_array(const Syntax& call, const std::vector<Dimension>& dimensions,
                               const FileOpener& open, Names& warnings) {
  if (call.text == "column") {
    return read_column(call, dimensions, open, warnings);
  }
  if (call.text == "row") {
    if (!names_a_column(call) || dimensions.size() != 1) {
      call.span.fail(
          "row takes a file's name and the name of a row, and fills a name with one index",
          R"(write `param N[a] = row("population.csv", "Kenya")`)");
    }
    const NumberColumn row = read_named_row(open(call.operands[0]), call.operands[1].text,
                                            dimensions[0].labels, call.operands[1].span);
    warnings.insert(warnings.end(), row.warning.empty() ? 0 : 1, row.warning);
    return row.values;
  }
  if (call.operands.size() != 1 || dimensions.empty() || dimensions.size() > 2) {
    call.span.fail("matrix takes a file's name, and fills a name with one index or two",
                   "write `param C[a, b] = matrix(\"contacts.csv\")`");
  }
  const auto side = [&](std::size_t i) {
    return i < dimensions.size() ? MatrixSide{dimensions[i].index, dimensions[i].labels}
                                 : MatrixSide{"", {""}};
  };
  return read_number_matrix(open(call.operands[0]), side(0), side(1), warnings);
}

}  // namespace episweep

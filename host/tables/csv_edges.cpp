#include "host/tables/csv_edges.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/support/text.hpp"

namespace episweep {
namespace {

/// The cells of a line that make up an edge.
struct Layout {
  std::array<std::size_t, 2> labels{0, 1};
  std::size_t weight = 2;
  std::size_t width = 3;
};

std::vector<std::size_t> cells_named(const Cells& header, const Names& names,
                                     const std::string& index = {}) {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < header.size(); ++i) {
    const std::string heading = normal_name(header[i].text);
    if ((!index.empty() && heading == index) ||
        std::ranges::count(names, lower_case(heading)) > 0) {
      found.push_back(i);
    }
  }
  return found;
}

std::optional<Layout> layout_of(const Cells& header, const MatrixSide& rows,
                                const MatrixSide& columns, const SourcePtr& source) {
  // The names of the indices come first, as `i` may well be the columns' index.
  auto from = cells_named(header, {}, rows.index);
  auto to = cells_named(header, {}, columns.index);
  if (from.size() != 1 || to.size() != 1 || from == to) {
    from = cells_named(header, {"from", "source", "origin", "orig", "i", "row"}, rows.index);
    to = cells_named(header, {"to", "target", "destination", "dest", "j", "col", "column"},
                     columns.index);
  }
  const auto is_label = [&](std::size_t cell) {
    return std::ranges::count(columns.labels, normal_name(header[cell].text)) > 0;
  };
  if (from.size() != 1 || to.size() != 1 || from == to || (is_label(from[0]) && is_label(to[0]))) {
    return std::nullopt;
  }
  std::vector<std::size_t> weights;
  for (std::size_t i = 0; i < header.size(); ++i) {
    if (i != from[0] && i != to[0] && !header[i].text.empty()) {
      weights.push_back(i);
    }
  }
  weights = weights.size() == 1 ? weights : cells_named(header, {"weight", "value"});
  if (weights.size() != 1) {
    span_of_line(source, header)
        .fail("this list of edges does not say which column has its numbers",
              "head that column, and no other, with 'weight'");
  }
  return Layout{{from[0], to[0]}, weights[0], header.size()};
}

class EdgeFinder {
 public:
  EdgeFinder(const MatrixSide& rows, const MatrixSide& columns) : sides_{&rows, &columns} {
    for (std::size_t side = 0; side < 2; ++side) {
      const Names& labels = sides_.at(side)->labels;
      for (const bool exact : {false, true}) {
        for (std::size_t i = 0; i < labels.size(); ++i) {
          positions_.at(side)[exact ? labels[i] : as_a_number(lower_case(labels[i]))] = i;
        }
      }
    }
  }

  /// Sets the line's place in the matrix, or says why it has none.
  std::string find(const Cells& line, const Layout& layout, std::size_t& place) const {
    if (line.size() > layout.width ||
        line.size() <= std::max({layout.labels[0], layout.labels[1], layout.weight})) {
      return "an edge is two labels and a number";
    }
    place = 0;
    for (std::size_t side = 0; side < 2; ++side) {
      const std::string text = normal_name(line[layout.labels.at(side)].text);
      const auto& known = positions_.at(side);
      const auto found = known.find(known.contains(text) ? text : as_a_number(lower_case(text)));
      if (found == known.end()) {
        return fmt::format("'{}' is no label of '{}'", text, sides_.at(side)->index);
      }
      place = place * sides_[1]->labels.size() + found->second;
    }
    return {};
  }

 private:
  std::array<const MatrixSide*, 2> sides_;
  std::array<std::map<std::string, std::size_t>, 2> positions_;
};

}  // namespace

Edges read_edges(std::span<const Cells> lines, char separator, const MatrixSide& rows,
                 const MatrixSide& columns, const SourcePtr& source) {
  const EdgeFinder finder(rows, columns);
  Edges edges;
  Layout layout;
  std::size_t place = 0;
  while (!lines.empty() && !edges.is_headed && !looks_numeric(lines[0].back())) {
    if (const auto headed = layout_of(lines[0], rows, columns, source)) {
      edges.is_headed = true;
      layout = *headed;
    } else if (finder.find(lines[0], layout, place).empty()) {
      break;
    }
    lines = lines.subspan(1);
  }
  // R's write.table gives the rows' names no heading. After a comma, one more cell may be decimals.
  if (edges.is_headed && separator != ',' && !lines.empty() &&
      lines[0].size() == layout.width + 1) {
    layout = {{layout.labels[0] + 1, layout.labels[1] + 1}, layout.weight + 1, layout.width + 1};
  }
  for (const Cells& line : lines) {
    std::string fault = finder.find(line, layout, place);
    if (fault.empty() && !edges.weights.try_emplace(place, line[layout.weight]).second) {
      fault = fmt::format("line {} is for this pair too",
                          span_of_line(source, {edges.weights.at(place)}).line());
    }
    if (!fault.empty() && edges.is_headed) {
      span_of_line(source, line)
          .fail(fault,
                "give one line at most to each pair of the indices' labels, and to nothing else");
    }
    if (!fault.empty()) {
      return {};
    }
  }
  return edges;
}

}  // namespace episweep

#include "host/sweep/walk_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace episweep {
namespace {

constexpr int lines_searched = 20;

/// By name, the headings NAME[LABEL] in the first lines that are no comments, each with its label.
std::map<std::string, std::map<std::string, std::string>> subscripted_headings(
    std::string_view text) {
  std::map<std::string, std::map<std::string, std::string>> found;
  for (int lines = 0; lines < lines_searched && !text.empty();) {
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.empty() || line.starts_with('#')) {
      continue;
    }
    ++lines;
    for (std::size_t first = 0, end = 0; first < line.size(); first = end + 1) {
      end = std::min(line.find_first_of(",;\t\" ", first), line.size());
      const std::string_view cell = line.substr(first, end - first);
      if (const std::size_t open = cell.find('['); cell.ends_with(']') && open < cell.size()) {
        found[normal_name(cell.substr(0, open))][std::string(cell)] =
            cell.substr(open + 1, cell.size() - open - 2);
      }
    }
  }
  return found;
}

}  // namespace

std::vector<WalkColumns> walks_in(const SourcePtr& table, const Problem& problem) {
  std::vector<WalkColumns> walks;
  for (const auto& [name, labels] : subscripted_headings(table->text)) {
    const Definition* parameter = problem.model->find(name);
    std::map<double, std::string> pieces;
    Names sd;
    bool is_taken = false;
    for (const auto& [heading, label] : labels) {
      const double time = parse_number(label).value_or(NAN);
      std::isfinite(time) ? void(pieces[time] = heading) : void();
      sd.insert(sd.end(), label == "sd" ? 1 : 0, heading);
      is_taken =
          is_taken || problem.model->find(without_subscripts(normal_name(heading))) != nullptr;
    }
    if (parameter == nullptr || parameter->kind != Definition::Kind::parameter) {
      continue;
    }
    if (pieces.size() < 2 && !sd.empty() && !is_taken) {
      Span{table, table->text.find(sd[0]), sd[0].size()}.fail(
          "a walk needs two pieces or more, whose times say how long each is",
          fmt::format("give columns such as {0}[0] and {0}[7]; or for a value that stays, one "
                      "column {0} and no {1}",
                      name, sd[0]));
    }
    if (pieces.size() < 2 || (sd.empty() && (is_taken || pieces.begin()->first != problem.start))) {
      continue;
    }
    const double from = pieces.begin()->first;
    WalkColumns& found = walks.emplace_back(
        WalkColumns{{name, from, std::next(pieces.begin())->first - from, pieces.size()}, {}});
    for (const auto& [time, heading] : pieces) {
      if (std::abs(time - found.walk.time_of(found.headings.size())) > 1e-6 * found.walk.every) {
        Span{table, table->text.find(heading), heading.size()}.fail(
            "the pieces of '" + name + "' must be equally long",
            "give it the column " + found.walk.name_of(found.headings.size()));
      }
      found.headings.push_back(heading);
    }
    found.headings.insert(found.headings.end(), sd.begin(), sd.end());
  }
  return walks;
}

std::vector<NumberColumn> take_pieces(WalkColumns& found, std::vector<NumberColumn>& columns,
                                      const Problem& problem, std::uint64_t seed, Names& warnings) {
  Walk& walk = found.walk;
  std::vector<std::vector<double>> draws;
  Span span = columns.at(0).span;
  for (const std::string& heading : found.headings) {
    const auto column = std::ranges::find(columns, heading, &NumberColumn::name);
    if (column == columns.end()) {
      span.fail("'" + heading + "' stands above the table, and not in its header",
                "begin that line with #");
    }
    span = draws.empty() ? column->span : span;
    draws.push_back(std::move(column->values));
    columns.erase(column);
  }
  double needed = walk.pieces_before(problem.end);
  std::vector<double> sds;
  if (draws.size() > walk.pieces) {
    sds = std::move(draws.back());
    draws.pop_back();
  } else if (needed > static_cast<double>(walk.pieces)) {
    needed = static_cast<double>(walk.pieces);
    warnings.push_back(fmt::format(
        "'{}' keeps its last value from {} on; to let it walk on, add a column '{}'", walk.name,
        problem.model->calendar().text_of(walk.time_of(walk.pieces)), walk.sd_heading()));
  }
  if (needed > limits::inputs) {
    span.fail(fmt::format("'{}' would have more than the limit of {} pieces by the end", walk.name,
                          limits::inputs),
              "end sooner, or give it a value in [set]");
  }
  walk.pieces = static_cast<std::size_t>(needed);
  walk.walk_on(draws, sds, seed);
  std::vector<NumberColumn> pieces;
  pieces.reserve(draws.size());
  for (std::vector<double>& values : draws) {
    pieces.push_back({walk.name_of(pieces.size()), span, std::move(values)});
  }
  return pieces;
}

}  // namespace episweep

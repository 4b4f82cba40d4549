// The rows of a series that have the same time: their sums, and the column that tells them apart.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "host/tables/series.hpp"

namespace episweep {
namespace {

/// Makes a gap of each sum whose rows are not the usual ones, which are the commonest of those that
/// have every part. Returns how many of those had any.
std::size_t drop_odd_sums(std::vector<std::vector<std::size_t>>& parts, std::vector<double>& sums,
                          bool& repeats) {
  std::map<std::vector<std::size_t>, std::size_t> counts;
  std::set<std::size_t> all;
  for (std::vector<std::size_t>& own : parts) {
    std::ranges::sort(own);
    ++counts[own];
    all.insert(own.begin(), own.end());
  }
  std::erase_if(counts, [&](const auto& entry) {
    return entry.first.empty() || !std::ranges::includes(entry.first, all);
  });
  const auto usual =
      std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; });
  repeats = repeats || (usual != counts.end() && usual->first.size() > all.size());
  std::size_t odd = 0;
  for (std::size_t row = 0; row < parts.size(); ++row) {
    if (usual == counts.end() || parts[row] != usual->first) {
      sums[row] = std::nan("");
      odd += parts[row].empty() ? 0U : 1U;
    }
  }
  return odd;
}

}  // namespace

TimeSeries SeriesTable::by_time(const TimeSeries& series, const std::vector<ColumnPick>& picks,
                                Names& warnings) const {
  TimeSeries merged{.times = {series.times.name, series.times.span, {}, ""},
                    .has_dates = series.has_dates,
                    .rises = series.rises,
                    .falls = series.falls,
                    .wraps = series.wraps};
  std::map<Names, std::vector<std::size_t>> picks_of;
  for (const ColumnPick& pick : picks) {
    picks_of[pick.keys].push_back(merged.columns.size());
    merged.columns.push_back({pick.name, series.columns[pick.column].span, {}, ""});
  }
  std::vector<std::vector<std::vector<std::size_t>>> parts(picks.size());  // [pick][time]
  for (std::size_t row = 0; row < series.lines.size(); ++row) {
    if (row == 0 || series.times.values[row] != series.times.values[row - 1]) {
      merged.times.values.push_back(series.times.values[row]);
      merged.times.cells.push_back(series.times.cells[row]);
      merged.lines.push_back(series.lines[row]);
      series.begins.empty() ? void() : merged.begins.push_back(series.begins[row]);
      for (std::size_t i = 0; i < picks.size(); ++i) {
        merged.columns[i].values.push_back(0);
        merged.columns[i].cells.push_back(series.times.cells[row]);
        parts[i].emplace_back();
      }
    }
    for (const std::size_t i : picks_of[series.keys.empty() ? Names{} : series.keys[row]]) {
      const NumberColumn& from = series.columns[picks[i].column];
      NumberColumn& to = merged.columns[i];
      parts[i].back().push_back(series.parts[row]);
      if (parts[i].back().size() > 1 && !layout_.adds()) {
        const Difference other = difference_in(series);
        series.times.cells[row].fail(
            fmt::format("line {} has this time too", to.cells.back().line()),
            other.column.empty()
                ? "give each time once"
                : fmt::format("choose the rows by their '{}', such as '{}', with `where`",
                              other.column, other.example));
      }
      const bool is_unreadable = std::isinf(to.values.back());
      to.cells.back() = is_unreadable ? to.cells.back() : from.cells[row];
      to.values.back() = is_unreadable || std::isinf(from.values[row])
                             ? HUGE_VAL
                             : to.values.back() + from.values[row];
    }
  }
  std::size_t odd = 0;
  bool repeats = false;
  for (std::size_t i = 0; i < picks.size(); ++i) {
    odd += drop_odd_sums(parts[i], merged.columns[i].values, repeats);
  }
  if (odd == picks.size() * merged.lines.size()) {
    series.times.span.fail("the rows that are to be added never all have the same time",
                           "choose one value, or fit each with `groups`");
  }
  if (odd > 0) {
    warnings.push_back(fmt::format(
        "{}: at some times a row that is to be added is absent or repeated, which leaves {}",
        source_->name, counted(odd, "gap")));
  }
  if (repeats && difference_in(series).column.empty()) {
    warnings.push_back(source_->name +
                       ": several rows have the same time and labels, and all of them are added");
  }
  return merged;
}

SeriesTable::Difference SeriesTable::difference_in(const TimeSeries& series) const {
  constexpr std::size_t most_rows = 20'000;
  std::vector<std::size_t> listed;
  listed.reserve(layout_.where.size());
  for (const RowChoice& choice : layout_.where) {
    listed.push_back(header_.find(choice.column).value_or(0));
  }
  std::map<std::pair<double, Names>, std::vector<Cells>> alike;
  for (std::size_t row = 0, cells = 0;
       row < std::min(series.lines.size(), most_rows) && cells < 100 * most_rows; ++row) {
    Cells line = row_at(*source_, header_, series.lines[row]);
    cells += line.size();
    Names keys = series.keys.empty() ? Names{} : series.keys[row];
    std::ranges::transform(listed, std::back_inserter(keys),
                           [&](std::size_t place) { return line[place].text; });
    alike[{series.times.values[row], keys}].push_back(std::move(line));
  }
  std::erase_if(alike, [](const auto& entry) { return entry.second.size() < 2; });
  Difference best;
  for (std::size_t place = 0; place < header_.cells.size() && !alike.empty(); ++place) {
    const std::string& heading = header_.names[place];
    std::set<std::string> all;
    std::size_t most = 0;
    bool are_numbers = true;
    bool always_differs = true;
    for (const auto& [key, lines] : alike) {
      std::set<std::string> own;
      for (const Cells& line : lines) {
        own.insert(line[place].text);
        are_numbers = are_numbers && (looks_numeric(line[place]) || line[place].text.empty());
      }
      always_differs = always_differs && own.size() == lines.size();
      most = std::max(most, own.size());
      all.merge(own);
    }
    const bool is_read = std::ranges::any_of(series.columns, [&](const NumberColumn& column) {
      return header_.find(column.name) == place;
    });
    const bool is_time = !layout_.across.empty() && (looks_like_a_date(header_.cells[place]) ||
                                                     looks_numeric(header_.cells[place]));
    // Numbers are labels only if the same few come again at every time. Replicates are meant to be
    // pooled.
    if (is_read || is_time || most < 2 || all.size() > 2 * most ||
        loose_heading(heading) == "rep" || loose_heading(heading).starts_with("replic") ||
        (are_numbers &&
         (!always_differs || alike.size() < 2 || all.size() > most || !best.column.empty()))) {
      continue;
    }
    const auto total = std::ranges::find_if(all, is_total);
    best = {heading, total != all.end() ? *total : *all.rbegin(), total != all.end()};
    if (!are_numbers) {
      break;
    }
  }
  return best;
}

}  // namespace episweep

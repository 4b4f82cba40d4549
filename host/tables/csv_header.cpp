#include "host/tables/csv_header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <set>
#include <string_view>
#include <utility>

#include "host/tables/date_cells.hpp"

namespace episweep {
namespace {

constexpr int most_title_lines = 50;
constexpr int most_comment_lines = 1000;

class HeaderSearch {
 public:
  HeaderSearch(SourcePtr source, const Names& known, bool ignores_signs)
      : source_(std::move(source)),
        known_(known.begin(), known.end()),
        ignores_signs_(ignores_signs) {
    known_.erase("");
    for (const std::string& name : known_) {
      const auto [place, added] = loose_.try_emplace(loosely(name), name);
      place->second = added ? name : "";
    }
  }

  /// A title may hold names too, so the header is the last of the best lines before its first row.
  /// Returns how many names it has. A `lenient` search takes other spellings, and comments.
  std::ptrdiff_t search(Header& best, bool lenient, bool alone) const {
    const std::string_view text = source_->text;
    std::ptrdiff_t best_score = 0;
    bool has_rows = false;
    int titles = 0;
    std::size_t start = 0;
    for (int line = 0;
         titles < most_title_lines && line < most_comment_lines && start < text.size(); ++line) {
      has_rows = has_rows || is_row_of(best, start);
      titles += text[start] == '#' ? 0 : 1;
      std::size_t next = start;
      std::ptrdiff_t line_score = 0;
      for (const char separator : separators) {
        next = start;
        Cells cells = take_line(text, next, separator);
        const bool commented = is_comment(cells);
        cells = uncommented(std::move(cells), separator);
        const auto score = std::ranges::count_if(
            cells, [&](const Cell& cell) { return !name_of(cell.text, lenient).empty(); });
        const char found = cells.size() > 1 ? separator : no_separator;
        if (score <= line_score || score < best_score + (has_rows ? 1 : 0) ||
            (commented && !(lenient && heads_numbers(cells, found, next)))) {
          continue;
        }
        if (has_rows && alone) {
          fail_as_two_tables(source_, best.cells, cells);
        }
        best = {cells, names_of(cells), found, next};
        best_score = line_score = score;
        has_rows = false;
      }
      start = next;
    }
    return best_score;
  }

 private:
  /// Stan writes beta[1] as beta.1.
  [[nodiscard]] std::string loosely(const std::string& name) const {
    const std::string plain = without_subscripts(normal_name(name));
    return ignores_signs_ ? loose_heading(plain) : replaced(lower_case(plain), ".", "_");
  }

  /// Empty if it stands for none.
  [[nodiscard]] std::string name_of(const std::string& heading, bool lenient) const {
    for (const std::string& spelling : {heading, without_subscripts(normal_name(heading))}) {
      if (known_.contains(spelling)) {
        return spelling;
      }
    }
    const auto found = lenient ? loose_.find(loosely(heading)) : loose_.end();
    return found == loose_.end() ? "" : found->second;
  }

  [[nodiscard]] Names names_of(const Cells& cells) const {
    std::set<std::string> exact;
    for (const Cell& cell : cells) {
      exact.insert(name_of(cell.text, false));
    }
    Names names;
    for (const Cell& cell : cells) {
      const std::string name = name_of(cell.text, !exact.contains(name_of(cell.text, true)));
      names.push_back(name.empty() ? cell.text : name);
    }
    return names;
  }

  /// A comment is a header only if a row of its own width follows at once.
  [[nodiscard]] bool heads_numbers(const Cells& cells, char separator, std::size_t at) const {
    const Cells row = at < source_->text.size() ? take_line(source_->text, at, separator) : Cells{};
    return row.size() == cells.size() && std::ranges::any_of(row, looks_numeric);
  }

  /// Whether the line has a number or a date under each of the header's names.
  [[nodiscard]] bool is_row_of(const Header& header, std::size_t at) const {
    const Cells cells = take_line(source_->text, at, header.separator);
    const std::size_t shift = cells.size() == header.cells.size() + 1 ? 1 : 0;  // by a row's name
    for (std::size_t i = 0; i < header.cells.size(); ++i) {
      if (known_.contains(header.names[i]) &&
          (i >= cells.size() ||
           !(looks_numeric(cells[i + shift]) || looks_like_a_date(cells[i + shift]) ||
             looks_like_a_period(cells[i + shift])))) {
        return false;
      }
    }
    return !header.cells.empty();
  }

  SourcePtr source_;
  std::set<std::string> known_;
  bool ignores_signs_;
  std::map<std::string, std::string> loose_;  // empty where several names would fit
};

/// R's write.table gives its row names no heading, and quotes them.
void drop_unheaded_row_name(Cells& cells, const Header& header, std::string_view text) {
  if (cells.size() == header.cells.size() + 1 && cells[0].length > 0 &&
      text[cells[0].offset] == '"' && cells[0].text.find_first_of(".,") == std::string::npos &&
      !cells.back().text.empty()) {
    cells.erase(cells.begin());
  }
}

}  // namespace

std::string loose_heading(const std::string& heading) {
  std::string plain = lower_case(normal_name(heading));
  for (const std::string_view sign : {"–", "—", "≥", "≤", "°"}) {
    plain = replaced(std::move(plain), sign, " ");
  }
  std::ranges::replace_if(
      plain, [](unsigned char c) { return c < 128 && std::isalnum(c) == 0; }, ' ');
  Names words = split(plain, ' ');
  std::erase(words, "");
  return words.empty() ? heading : joined(words, "_");
}

std::optional<std::size_t> Header::find(const std::string& heading) const {
  auto found = std::ranges::find(names, heading);
  found = found != names.end() ? found
                               : std::ranges::find(names, loose_heading(heading), loose_heading);
  return found == names.end() ? std::nullopt : std::optional<std::size_t>(found - names.begin());
}

std::size_t Header::place_of(const std::string& heading, const Span& use) const {
  const auto exact = std::ranges::count(names, heading);
  const auto count =
      exact > 0 ? exact : std::ranges::count(names, loose_heading(heading), loose_heading);
  if (count != 1) {
    use.fail(
        fmt::format("the table has {} column '{}'", count == 0 ? "no" : "more than one", heading),
        count == 0 ? suggestion(heading, names) : "rename one");
  }
  return find(heading).value_or(0);
}

void fail_as_two_tables(const SourcePtr& source, const Cells& first, const Cells& second) {
  const Span span = span_of_line(source, second);
  span.fail(fmt::format("the file holds two tables, which begin on lines {} and {}",
                        span_of_line(source, first).line(), span.line()),
            "make them one table with one header, or keep each in a file of its own");
}

Header find_header(const SourcePtr& source, const Names& known, const std::string& wanted,
                   bool all_known) {
  const HeaderSearch searcher(source, known, all_known);
  Header header;
  const auto enough = all_known ? std::ssize(std::set(known.begin(), known.end())) : 1;
  if (searcher.search(header, false, !all_known) >= enough) {
    return header;
  }
  header = {};
  if (searcher.search(header, true, !all_known) == 0) {
    Span{source, 0, source->text.size()}.fail(
        "no line of this table names " + wanted,
        "give it a header, with the names spelt as in the model");
  }
  return header;
}

Header header_with(const SourcePtr& source, const Names& headings) {
  Header header =
      find_header(source, headings, "the columns '" + joined(headings, "' and '") + "'", true);
  for (const auto& heading : headings) {
    (void)header.place_of(heading, {source, header.cells[0].offset, header.cells[0].length});
  }
  return header;
}

std::optional<Header> header_of_times(const SourcePtr& source, bool may_be_numbers) {
  const auto is_time = [&](const Cell& cell) {
    return looks_like_a_date(cell) || looks_like_a_period(cell) ||
           (may_be_numbers && looks_numeric(cell));
  };
  std::size_t start = 0;
  for (int line = 0; line < most_title_lines && start < source->text.size(); ++line) {
    Header best;
    std::ptrdiff_t most = 1;
    std::size_t next = start;
    for (const char separator : separators) {
      next = start;
      const Cells cells = take_line(source->text, next, separator);
      const auto times = std::ranges::count_if(cells, is_time);
      const auto both = [&](const Cell& a, const Cell& b) { return is_time(a) && is_time(b); };
      if (times > most && !is_comment(cells) &&
          std::ranges::adjacent_find(cells, both) != cells.end()) {
        best = {cells, {}, separator, next};
        most = times;
      }
    }
    if (!best.cells.empty()) {
      std::ranges::transform(best.cells, std::back_inserter(best.names), &Cell::text);
      return best;
    }
    start = next;
  }
  return std::nullopt;
}

void for_each_row(const SourcePtr& source, const Header& header, const RowVisitor& visit,
                  const std::function<bool(const Cells& cells)>& on_other) {
  const std::size_t end =
      end_of_rows(source->text, header.end, header.separator, header.cells.size());
  for (std::size_t at = header.end; at < end;) {
    const std::size_t offset = at;
    Cells cells = take_line(source->text, at, header.separator);
    if (is_blank(cells)) {
      (void)(on_other && on_other(cells));
    } else if (!std::ranges::is_permutation(cells, header.cells, {}, &Cell::text, &Cell::text)) {
      drop_unheaded_row_name(cells, header, source->text);
      visit(cells, offset);
    } else if (!on_other || !on_other(cells)) {
      fail_as_two_tables(source, header.cells, cells);
    }
  }
}

Cells row_at(const Source& source, const Header& header, std::size_t offset) {
  Cells cells = take_line(source.text, offset, header.separator);
  drop_unheaded_row_name(cells, header, source.text);
  cells.resize(header.cells.size(), {"", offset, 0});
  return cells;
}

void check_comment(const SourcePtr& source, const Header& header, const Cells& cells,
                   const std::vector<std::size_t>& places) {
  const auto is_number = [&](std::size_t place) { return looks_numeric(cells[place]); };
  if (cells.size() == header.cells.size() && std::ranges::all_of(places, is_number)) {
    Span{source, cells[0].offset, cells[0].length}.fail(
        "this line could be a comment, or a row whose first cell starts with #",
        "remove the # to keep the row, or else remove the line");
  }
}

void check_headed(const SourcePtr& source, const Header& header, const Cells& cells,
                  std::size_t first) {
  for (std::size_t i = first + 1; i < cells.size(); ++i) {
    if (!cells[i].text.empty() && (i >= header.cells.size() || header.cells[i].text.empty())) {
      Span{source, cells[i].offset, cells[i].length}.fail(
          "this cell has no heading",
          "name its column; with decimal commas, separate cells by semicolons");
    }
  }
}

}  // namespace episweep

#include "host/tables/csv_header.hpp"

#include <fmt/format.h>

#include <algorithm>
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
  HeaderSearch(SourcePtr source, const Names& known)
      : source_(std::move(source)), known_(known.begin(), known.end()) {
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
  static std::string loosely(const std::string& name) {
    return replaced(lower_case(without_subscripts(normal_name(name))), ".", "_");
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
           !(looks_numeric(cells[i + shift]) || looks_like_a_date(cells[i + shift])))) {
        return false;
      }
    }
    return !header.cells.empty();
  }

  SourcePtr source_;
  std::set<std::string> known_;
  std::map<std::string, std::string> loose_;  // empty where several names would fit
};

}  // namespace

void fail_as_two_tables(const SourcePtr& source, const Cells& first, const Cells& second) {
  const Span span = span_of_line(source, second);
  span.fail(fmt::format("the file holds two tables, which begin on lines {} and {}",
                        span_of_line(source, first).line(), span.line()),
            "make them one table with one header, or keep each in a file of its own");
}

Header find_header(const SourcePtr& source, const Names& known, const std::string& wanted,
                   bool all_known) {
  const HeaderSearch searcher(source, known);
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

}  // namespace episweep

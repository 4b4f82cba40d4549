#include "host/tables/csv_cells.hpp"

#include <algorithm>
#include <utility>

#include "host/tables/decimal_marks.hpp"

namespace episweep {
namespace {

std::string cleaned(std::string text) {
  if (std::ranges::any_of(text, [](char c) { return static_cast<unsigned char>(c) > 127; })) {
    text = replaced(replaced(std::move(text), "\u00a0", " "), "\u200b", "");
    text = replaced(std::move(text), "\ufeff", "");  // inside files that were joined
    text = replaced(std::move(text), "\u2212", "-");
  }
  return std::string(trimmed(text));
}

bool is_boundary(char c) { return c == '\n' || separators.find(c) != std::string_view::npos; }

/// A row goes on past a line's end only inside a cell that quotes begin and end. A stray quote, as
/// in 5" of rain, or a ditto mark, leaves the line as it is.
std::size_t end_of_row(std::string_view text, std::size_t start) {
  constexpr std::size_t longest_cell = 32767;
  std::size_t end = std::min(text.find('\n', start), text.size());
  for (std::size_t at = start;
       (at = text.substr(0, end).find('"', at)) != std::string_view::npos;) {
    const std::string_view near = text.substr(0, std::max(end, at + longest_cell));
    std::size_t close = near.find('"', at + 1);
    while (close != std::string_view::npos && near.substr(close).starts_with("\"\"")) {
      close = near.find('"', close + 2);
    }
    if (close == std::string_view::npos) {
      break;
    }
    if (close > end) {
      const bool opens = at == start || is_boundary(text[at - 1]);
      const bool closes = close + 1 == text.size() || is_boundary(text[close + 1]);
      const bool ditto = is_boundary(text[at + 1]) && is_boundary(text[close - 1]);
      if (!opens || !closes || ditto) {
        break;
      }
      end = std::min(text.find('\n', close), text.size());
    }
    at = close + 1;
  }
  return end;
}

bool is_note(const Cells& cells, std::string_view line, std::size_t width) {
  static const Names openings{"source",       "sources",     "note",      "notes",     "updated",
                              "last updated", "downloaded",  "retrieved", "generated", "copyright",
                              "data as of",   "data source", "*",         "©"};
  const auto filled =
      std::ranges::count_if(cells, [](const Cell& cell) { return !cell.text.empty(); });
  const std::string text =
      lower_case(line.substr(std::min(line.find_first_not_of("\" \t,;"), line.size())));
  const auto words = std::ranges::count(text, ' ') + 1;
  const bool opens_as_one = std::ranges::any_of(openings, [&](const std::string& opening) {
    return text.starts_with(opening + ":") || (text.starts_with(opening) && words > 2);
  });
  if (std::ranges::any_of(cells, looks_numeric) && cells.size() > 1 &&
      line.starts_with(cells[0].text + " ")) {
    return opens_as_one;  // spaces separate its cells
  }
  return (opens_as_one &&
          (cells[0].text.find_first_of(": ") != std::string::npos || filled == 1)) ||
         (width > 1 && std::ranges::none_of(cells, looks_numeric) &&
          words >= (filled == 1 ? 3 : 6));
}

}  // namespace

Cells take_line(std::string_view text, std::size_t& at, char separator) {
  const std::size_t end = end_of_row(text, at);
  Cells cells;
  for (bool more = true; more; ++at) {
    const std::size_t start = at;
    std::string cell;
    for (bool quoted = false; at < end && (quoted || text[at] != separator); ++at) {
      if (quoted && text.substr(at, std::min<std::size_t>(end - at, 2)) == "\"\"") {
        cell += text[at++];
      } else if (text[at] == '"') {
        quoted = !quoted;
      } else {
        cell += text[at] == '\n' || text[at] == '\v' ? ' ' : text[at];
      }
    }
    if (separator != ' ' || at > start) {
      cells.push_back({cleaned(std::move(cell)), start, at - start});
    }
    more = at < end;
  }
  return cells;
}

Span span_of_line(const SourcePtr& source, const Cells& cells) {
  return Span{source, cells[0].offset, 0}.through(
      {source, cells.back().offset, cells.back().length});
}

std::size_t end_of_rows(std::string_view text, std::size_t first, char separator,
                        std::size_t width) {
  constexpr int most_lines = 100;
  std::size_t end = text.size();
  std::size_t next = text.size();
  for (int line = 0; line < most_lines && next > first + 1; ++line) {
    std::size_t at = text.rfind('\n', next - 2) + 1;
    const std::string_view own = text.substr(at, next - at);
    next = at;
    const Cells cells = take_line(text, at, separator);
    if (!is_blank(cells) && (next <= first || !is_note(cells, trimmed(own), width))) {
      break;
    }
    end = is_blank(cells) ? end : next;
  }
  return end;
}

bool looks_numeric(const Cell& cell) { return spelt_number(cell.text).has_value(); }

std::string as_a_number(std::string label) {
  const auto number = parse_number(label);
  return number ? number_text(*number) : std::move(label);
}

bool is_comment(const Cells& cells) {
  return !cells.empty() && (cells[0].text == "#" || cells[0].text.starts_with("# "));
}

bool is_blank(const Cells& cells) {
  return std::ranges::all_of(cells, [](const Cell& cell) { return cell.text.empty(); }) ||
         is_comment(cells);
}

Cells uncommented(Cells cells, char separator) {
  if (is_comment(cells)) {
    cells[0].text = std::string(trimmed(cells[0].text.substr(1)));
    cells.erase(cells.begin(), cells.begin() + (separator == ' ' ? 1 : 0));
  }
  return cells;
}

}  // namespace episweep

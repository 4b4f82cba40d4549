#include "host/support/csv_cells.hpp"

#include <algorithm>
#include <utility>

namespace episweep {
namespace {

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
}

std::string cleaned(std::string text) {
  if (std::ranges::any_of(text, [](char c) { return static_cast<unsigned char>(c) > 127; })) {
    replace_all(text, "\u00a0", " ");
    replace_all(text, "\u200b", "");
    replace_all(text, "\ufeff", "");  // inside files that were joined
    replace_all(text, "\u2212", "-");
  }
  return std::string(trimmed(text));
}

}  // namespace

Cells take_line(std::string_view text, std::size_t& at, char separator) {
  const std::size_t end = std::min(text.find('\n', at), text.size());
  Cells cells;
  for (bool more = true; more; ++at) {
    const std::size_t start = at;
    std::string cell;
    for (bool quoted = false; at < end && (quoted || text[at] != separator); ++at) {
      quoted = quoted != (text[at] == '"');
      cell.append(text[at] == '"' ? 0 : 1, text[at]);
    }
    if (separator != ' ' || at > start) {
      cells.push_back({cleaned(std::move(cell)), start, at - start});
    }
    more = at < end;
  }
  return cells;
}

bool looks_numeric(const Cell& cell) {
  std::string digits = cell.text;
  std::ranges::replace(digits, ',', '.');
  return parse_number(digits).has_value();
}

bool is_blank(const Cells& cells) {
  return std::ranges::all_of(cells, [](const Cell& cell) { return cell.text.empty(); }) ||
         cells[0].text == "#" || cells[0].text.starts_with("# ");
}

}  // namespace episweep

#include "host/report/markup.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/options.hpp"

namespace episweep {

std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : with_flags(text)) {
    if (std::string_view("<>&\"'").find(c) != std::string_view::npos) {
      result += fmt::format("&#{};", static_cast<int>(c));
    } else {
      result += static_cast<unsigned char>(c) < ' ' && c != '\n' && c != '\t' ? ' ' : c;
    }
  }
  return result;
}

std::string shortened(std::string_view text, std::size_t characters) {
  if (character_count(text) <= characters) {
    return std::string(text);
  }
  std::size_t end = 0;
  for (std::size_t seen = 0; seen < characters; ++end) {
    seen += (static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80 ? 0U : 1U;
  }
  return std::string(text.substr(0, end - 1)) + "…";
}

Names wrapped(std::string_view text, std::size_t characters, std::size_t most_lines) {
  Names lines;
  for (const auto& word : split(text, ' ')) {
    if (lines.empty() || (lines.size() < most_lines &&
                          character_count(lines.back()) + 1 + character_count(word) > characters)) {
      lines.push_back(word);
    } else {
      lines.back() += " " + word;
    }
  }
  for (auto& line : lines) {
    line = shortened(line, characters);
  }
  return lines;
}

std::string element(std::string_view tag, std::string_view text) {
  return fmt::format("<{0}>{1}</{0}>\n", tag, escaped(text));
}

std::string html_table(const std::vector<Names>& rows) {
  std::string html = "<table>";
  for (const Names& row : rows) {
    html += "<tr>";
    for (const auto& cell : row) {
      html += element(&row == rows.data() ? "th" : "td", shortened(cell, 300));
    }
    html += "</tr>";
  }
  return html + "</table>\n";
}

}  // namespace episweep

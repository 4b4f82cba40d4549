#include "host/codegen/line_pattern.hpp"

#include <charconv>
#include <cstddef>

namespace episweep {
namespace {

bool is_digit_at(std::string_view line, std::size_t at) {
  return at < line.size() && line[at] >= '0' && line[at] <= '9';
}

bool is_letter_at(std::string_view line, std::size_t at) {
  return at < line.size() && (line[at] == '_' || (line[at] >= 'a' && line[at] <= 'z') ||
                              (line[at] >= 'A' && line[at] <= 'Z'));
}

}  // namespace

LinePattern::LinePattern(std::string_view line) {
  if (line.find('"') != std::string_view::npos) {
    text = line;
    return;
  }
  std::string_view name;  // that has just ended
  for (std::size_t at = 0; at < line.size();) {
    const std::size_t from = at;
    const char before = at > 0 ? line[at - 1] : ' ';
    if (is_letter_at(line, at)) {
      while (is_letter_at(line, at) || is_digit_at(line, at)) {
        ++at;
      }
      text += name = line.substr(from, at - from);
    } else if (is_digit_at(line, at + (line[at] == '-' && before == '(' ? 1 : 0))) {
      double value = 0;
      at = static_cast<std::size_t>(
          std::from_chars(&line[at], line.data() + line.size(), value).ptr - line.data());
      at += is_letter_at(line, at) ? 1U : 0U;  // the F of a float
      const std::string_view digits = line.substr(from, at - from);
      if (before == '<') {
        text += digits;  // a template's argument
      } else {
        const bool whole =
            digits.find_first_not_of("0123456789") == std::string_view::npos && digits.size() < 10;
        text += whole ? whole_mark : real_mark;
        numbers.push_back({digits, value, before == '[' ? name : ""});
      }
    } else {
      name = line[at] == '[' ? name : "";
      text += line[at++];
    }
  }
}

}  // namespace episweep

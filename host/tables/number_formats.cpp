// The formats are those of ECMA-376 part 1, sections 18.8.30 and 18.8.31.
#include "host/tables/number_formats.hpp"

#include <algorithm>
#include <cstddef>
#include <string>

#include "host/support/text.hpp"

namespace episweep {
namespace {

/// Without literal text, colours, conditions and locales. An elapsed time such as [mm] becomes h.
std::string placeholders_of(std::string_view code) {
  std::string kept;
  for (std::size_t at = 0; at < code.size(); ++at) {
    const char c = code[at];
    if (c == '"' || c == '[') {
      const std::size_t end = std::min(code.find(c == '[' ? ']' : c, at + 1), code.size());
      kept += c == '[' && code.find_first_not_of("hmsHMS", at + 1) == end ? "h" : "";
      at = end;
    } else if (c == '\\' || c == '_' || c == '*') {
      ++at;
    } else {
      kept += c;
    }
  }
  return lower_case(kept);
}

bool section_shows_a_date(const std::string& section) {
  const auto has_any = [&](std::string_view letters) {
    return section.find_first_of(letters) != std::string::npos;
  };
  const auto has = [&](std::string_view part) { return section.find(part) != std::string::npos; };
  if (has_any("0#?") && !has("s.0")) {
    return false;
  }
  // The Thai letters are the day, the month and the year.
  if (has_any("dy") || has("mmm") || has("ว") || has("ด") || has("ป")) {
    return true;
  }
  // Beside hours or seconds, m is the minute. b and e are years of other eras; aaa is a weekday.
  return !has_any("hs") && !has("general") && (has_any("mbe") || has("aaa"));
}

}  // namespace

bool is_date_format(std::string_view code) {
  return std::ranges::any_of(split(placeholders_of(code), ';'), section_shows_a_date);
}

bool is_built_in_date_format(int id) {
  const auto within = [&](int first, int last) { return id >= first && id <= last; };
  const bool everywhere = within(14, 17) || id == 22;
  // 34, 35, 52, 53, 55 and 56 are dates in Japanese and Korean, and may be times of day in Chinese.
  const bool east_asian = within(27, 31) || within(34, 36) || within(50, 58);
  const bool thai = within(71, 74) || id == 77 || id == 81;
  return everywhere || east_asian || thai;
}

}  // namespace episweep

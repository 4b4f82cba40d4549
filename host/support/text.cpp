#include "host/support/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <memory>

namespace episweep {
namespace {

char lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

/// Edits (insert, delete, change, swap neighbours) from a to b, ignoring case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      const std::size_t change = lower(a[i - 1]) == lower(b[j - 1]) ? 0 : 1;
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost[a.size()][b.size()];
}

template <class Number>
std::string shortest_digits(Number value) {
  if (std::isnan(value)) {
    return "NaN";
  }
  if (std::isinf(value)) {
    return value > 0 ? "Inf" : "-Inf";
  }
  return fmt::to_string(value);
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  const auto first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) {
    return {};
  }
  return text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1);
}

Names split(std::string_view text, char separator) {
  Names parts;
  for (std::size_t from = 0;;) {
    const auto to = text.find(separator, from);
    parts.emplace_back(text.substr(from, to - from));
    if (to == std::string_view::npos) {
      return parts;
    }
    from = to + 1;
  }
}

std::string joined(const Names& items, std::string_view separator) {
  return fmt::to_string(fmt::join(items, separator));
}

std::string in_words(Names items, std::string_view last) {
  if (items.size() < 2) {
    return joined(items);
  }
  const std::string final_item = std::move(items.back());
  items.pop_back();
  return fmt::format("{} {} {}", joined(items), last, final_item);
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](unsigned char c) {
    return c < 128 &&
           (std::isalnum(c) != 0 ||
            std::string_view("_-./=:,+").find(static_cast<char>(c)) != std::string_view::npos);
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) {
    return std::string(text);
  }
  return "'" + joined(split(text, '\''), R"('\'')") + "'";
}

std::string opening_comment(std::string_view text) {
  text = trimmed(text);
  return std::string(text.starts_with('#') ? trimmed(text.substr(0, text.find('\n')).substr(1))
                                           : "");
}

std::size_t character_count(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::count_if(
      text, [](char c) { return (static_cast<unsigned char>(c) & 0xC0U) != 0x80U; }));
}

std::string normal_name(std::string_view name) {
  std::string text(name);
  if (std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; })) {
    return text;
  }
  for (auto at = text.find("\u00b5"); at != std::string::npos; at = text.find("\u00b5", at)) {
    text.replace(at, 2, "\u03bc");
  }
  if (text.find('\0') != std::string::npos) {
    return text;
  }
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> composed(
      utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(text.c_str())), &std::free);
  return composed ? reinterpret_cast<const char*>(composed.get()) : text;
}

Names split_outside_brackets(std::string_view text) {
  Names parts{""};
  int depth = 0;
  for (const char c : text) {
    depth += static_cast<int>(c == '(' || c == '[') - static_cast<int>(c == ')' || c == ']');
    if (c == ',' && depth <= 0) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

std::string replaced(std::string text, std::string_view every, std::string_view by) {
  for (std::size_t at = 0; (at = text.find(every, at)) != std::string::npos; at += by.size()) {
    text.replace(at, every.size(), by);
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower;
  while (!text.empty()) {
    utf8proc_int32_t code = -1;
    const auto used = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                       std::ssize(text), &code);
    std::array<utf8proc_uint8_t, 4> encoded{};
    lower.append(encoded.begin(),
                 encoded.begin() + utf8proc_encode_char(utf8proc_tolower(code), encoded.data()));
    text.remove_prefix(used > 0 ? static_cast<std::size_t>(used) : 1);
  }
  return lower;
}

std::string plain_name(std::string name, const Names& labels) {
  for (const std::string& label : labels) {
    name += '_';
    for (const char c : label) {
      name += std::string_view(" =/,").find(c) == std::string_view::npos ? c : '_';
    }
  }
  return name;
}

std::string piece_name(const std::string& walk, double time) {
  return fmt::format("{}[{:.12g}]", walk, time);
}

std::string without_subscripts(std::string_view text) {
  const std::size_t open = text.find('[');
  const std::size_t close = text.rfind(']');
  if (open == std::string_view::npos || close == std::string_view::npos || close < open) {
    return std::string(text);
  }
  Names labels{""};
  bool quoted = false;
  for (const char c : text.substr(open + 1, close - open - 1)) {
    if (c == '"') {
      quoted = !quoted;
    } else if (c == ',' && !quoted) {
      labels.emplace_back();
    } else {
      labels.back() += c;
    }
  }
  for (std::string& label : labels) {
    label = std::string(trimmed(label));
  }
  return plain_name(std::string(trimmed(text.substr(0, open))), labels) +
         std::string(text.substr(close + 1));
}

std::optional<std::string> closest_name(std::string_view name, const Names& candidates) {
  std::optional<std::string> best;
  std::size_t best_distance = std::min<std::size_t>(3, (name.size() + 1) / 3) + 1;
  for (const auto& candidate : candidates) {
    if (candidate.size() > name.size() + 3 || name.size() > candidate.size() + 3) {
      continue;
    }
    const std::size_t distance = edit_distance(name, candidate);
    if (distance < best_distance) {
      best_distance = distance;
      best = candidate;
    }
  }
  return best;
}

std::string suggestion(std::string_view name, const Names& candidates, std::string_view otherwise) {
  if (const auto closest = closest_name(name, candidates)) {
    return fmt::format("did you mean '{}'?", *closest);
  }
  if (!otherwise.empty() || candidates.empty()) {
    return std::string(otherwise);
  }
  constexpr std::ptrdiff_t most = 24;
  const Names shown(candidates.begin(),
                    candidates.begin() + std::min(most, std::ssize(candidates)));
  return "choose from " + joined(shown) + (shown.size() < candidates.size() ? ", ..." : "");
}

std::optional<double> parse_number(std::string_view text) {
  text = trimmed(text);
  if (text.starts_with('+') && !text.starts_with("+-")) {
    text.remove_prefix(1);
  }
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{} || end != text.end() || !std::isfinite(value)) {
    return std::nullopt;
  }
  return value;
}

std::string number_text(double value) { return shortest_digits(value); }
std::string number_text(float value) { return shortest_digits(value); }

std::string count_text(std::uint64_t count) {
  std::string text = std::to_string(count);
  for (auto at = std::ssize(text) - 3; at > 0; at -= 3) {
    text.insert(static_cast<std::size_t>(at), ",");
  }
  return text;
}

std::string readable(double value, int digits) {
  if (!std::isfinite(value)) {
    return number_text(value);
  }
  const std::string text = fmt::format("{:.{}g}", value + 0.0, digits);
  const double rounded = std::abs(parse_number(text).value_or(value));
  if (rounded >= 1000 && rounded < 1e12) {
    const std::size_t point = text.find('e') == std::string::npos ? text.find('.') : text.size();
    return (value < 0 ? "-" : "") + count_text(static_cast<std::uint64_t>(rounded)) +
           text.substr(std::min(point, text.size()));
  }
  const Names parts = split(text, 'e');
  return parts.size() == 1 ? text : fmt::format("{}e{}", parts[0], std::stoi(parts[1]));
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count_text(count), noun, count == 1 ? "" : "s");
}

std::string bytes_text(double bytes) {
  constexpr std::array units{"bytes", "kB", "MB", "GB", "TB", "PB", "EB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit) {
    bytes /= 1000;
  }
  return fmt::format("{:.3g} {}", bytes, units.at(unit));
}

std::string duration_text(double seconds) {
  if (seconds < 60) {
    return fmt::format("{:.{}f} s", seconds, seconds < 10 ? 2 : 0);
  }
  const auto whole = std::llround(std::min(seconds, 1e15));
  if (whole < 3600) {
    return fmt::format("{} min {} s", whole / 60, whole % 60);
  }
  return fmt::format("{} h {} min", whole / 3600, whole % 3600 / 60);
}

}  // namespace episweep

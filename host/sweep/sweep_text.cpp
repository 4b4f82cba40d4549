#include "host/sweep/sweep_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <string>
#include <string_view>

namespace episweep {
namespace {

/// TOML spells NaN and Inf in lower case, and has no integers past 64 bits.
std::string toml_number(std::string digits) {
  std::ranges::transform(digits, digits.begin(), [](unsigned char c) { return std::tolower(c); });
  const bool whole = digits.find_first_not_of("-0123456789") == std::string::npos;
  std::int64_t unused = 0;
  const bool fits =
      std::from_chars(digits.data(), digits.data() + digits.size(), unused).ec == std::errc{};
  return whole && !fits ? digits + ".0" : digits;
}

std::string toml_entry(const Value& item);

std::string toml_value(const Value& value) {
  Names items;
  switch (value.kind) {
    case Value::Kind::number:
      return toml_number(value.literal);
    case Value::Kind::text:
      return toml_string(value.literal);
    case Value::Kind::list:
      std::ranges::transform(value.items, std::back_inserter(items), toml_value);
      return "[" + joined(items) + "]";
    case Value::Kind::table:
      std::ranges::transform(value.items, std::back_inserter(items), toml_entry);
      return items.empty() ? "{}" : "{ " + joined(items) + " }";
    case Value::Kind::boolean:
    case Value::Kind::date:
      break;
  }
  return value.literal;
}

std::string toml_entry(const Value& item) { return toml_key(item.key) + " = " + toml_value(item); }

bool same_number(const std::string& a, const std::string& b) {
  const auto first = parse_number(a);
  // Seeds can differ in digits that float64 lacks.
  return a == b || (first && std::abs(*first) < 0x1p53 && first == parse_number(b));
}

bool is_ordered(const Value& table) {
  static const Names ordered{"grid",         "scenarios", "vary",    "outputs",
                             "trajectories", "priors",    "observe", "targets"};
  return std::ranges::count(ordered, table.key) > 0;
}

}  // namespace

std::string toml_string(std::string_view text) {
  std::string written = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') {
      written += '\\';
    }
    const auto code = static_cast<unsigned char>(c);
    written += code < ' ' || code == 127 ? fmt::format("\\u{:04x}", code) : std::string(1, c);
  }
  return written + '"';
}

std::string toml_key(const std::string& key) {
  const auto is_bare = [](unsigned char c) {
    return c < 128 && (std::isalnum(c) != 0 || c == '_' || c == '-');
  };
  return !key.empty() && std::ranges::all_of(key, is_bare) ? key : toml_string(key);
}

std::string toml_text(const Value& sweep) {
  std::string plain;
  std::string sections;
  for (const Value& item : sweep.items) {
    if (item.kind != Value::Kind::table) {
      plain += toml_entry(item) + "\n";
      continue;
    }
    sections += "\n[" + toml_key(item.key) + "]\n";
    for (const Value& entry : item.items) {
      sections += toml_entry(entry) + "\n";
    }
  }
  return plain + sections;
}

bool same_sweep(const Value& a, const Value& b) {
  if (a.kind != b.kind || a.key != b.key || a.items.size() != b.items.size()) {
    return false;
  }
  if (a.kind == Value::Kind::table && !is_ordered(a)) {
    return std::ranges::all_of(a.items, [&](const Value& item) {
      const Value* other = b.find(item.key);
      return other != nullptr && same_sweep(item, *other);
    });
  }
  return (a.kind == Value::Kind::number ? same_number(a.literal, b.literal)
                                        : a.literal == b.literal) &&
         std::ranges::equal(a.items, b.items, same_sweep);
}

}  // namespace episweep

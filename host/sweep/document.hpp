// A sweep as a plain value: a tree that keeps the written order. One that was read from TOML can
// point at any key or value in its text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/support/source.hpp"
#include "host/support/text.hpp"

namespace episweep {

struct Value {
  enum class Kind : std::uint8_t { number, text, boolean, list, table, date };

  Kind kind = Kind::table;
  std::string key;
  Span key_span;
  Span span;
  std::string literal;  // a text's content; the digits of a number; "true" or "false"
  std::vector<Value> items;
  bool was_date = false;  // it, or one of its items, before that became a number of days

  // Each of these fails, pointing at the value, if it is of another kind.
  [[nodiscard]] double number() const;
  [[nodiscard]] std::uint64_t whole(std::uint64_t least, std::uint64_t most) const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] const std::vector<Value>& list() const;
  [[nodiscard]] std::vector<double> numbers() const;
  [[nodiscard]] const std::vector<Value>& table() const;

  /// The inside of a text, for parsing it further.
  [[nodiscard]] Span text_span() const;

  [[nodiscard]] const Value* find(std::string_view name) const;
  [[nodiscard]] const Value& require(std::string_view name, std::string_view example) const;

  /// Fails on the first key that is not among these.
  void allow_only(const Names& keys) const;
};

Value text_value(std::string text);
Value boolean_value(bool truth);
Value list_value(std::vector<Value> items);
Value table_value(std::vector<std::pair<std::string, Value>> entries);

Value parse_toml(const SourcePtr& source);

/// The keys that lead to a place in a text, as in "sample.vary.beta". Lines and columns count
/// from 1.
std::string key_path(const SourcePtr& source, std::uint32_t line, std::uint32_t column);

}  // namespace episweep

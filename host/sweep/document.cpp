#include "host/sweep/document.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "host/problem/solver.hpp"

namespace episweep {
namespace {

constexpr int most_depth = 16;

/// Turns toml++'s lines and columns, which count characters, into byte offsets.
class Locator {
 public:
  explicit Locator(SourcePtr source) : source_(std::move(source)) {
    const std::string_view text = source_->text;
    line_starts_.push_back(0);
    for (std::size_t at = 0; at < text.size(); ++at) {
      if (character_count(text.substr(at, 1)) == 1) {
        offsets_.push_back(at);
      }
      if (text[at] == '\n') {
        line_starts_.push_back(offsets_.size());
      }
    }
    offsets_.push_back(text.size());
  }

  [[nodiscard]] Span span(const toml::source_region& region) const {
    const std::size_t from = offset(region.begin);
    return {source_, from, std::max(from, offset(region.end)) - from};
  }

 private:
  [[nodiscard]] std::size_t offset(toml::source_position position) const {
    if (!position) {
      return 0;
    }
    const std::size_t line = std::min<std::size_t>(position.line, line_starts_.size()) - 1;
    return offsets_[std::min(line_starts_[line] + position.column - 1, offsets_.size() - 1)];
  }

  SourcePtr source_;
  std::vector<std::size_t> offsets_;      // of each character
  std::vector<std::size_t> line_starts_;  // in characters
};

Value convert(const toml::node& node, const Locator& locator, int depth) {
  Value value;
  value.span = value.key_span = locator.span(node.source());
  if (depth > most_depth) {
    value.span.fail(fmt::format("tables and lists nest more than {} deep", most_depth),
                    "see the manual's page on sweep files");
  }
  if (const auto* table = node.as_table()) {
    for (const auto& [key, item] : *table) {
      value.items.push_back(convert(item, locator, depth + 1));
      value.items.back().key = normal_name(key.str());
      value.items.back().key_span = locator.span(key.source());
    }
    std::ranges::sort(value.items, {}, [](const Value& v) { return v.key_span.offset; });
  } else if (const auto* list = node.as_array()) {
    value.kind = Value::Kind::list;
    for (const auto& item : *list) {
      value.items.push_back(convert(item, locator, depth + 1));
    }
  } else if (const auto* text = node.as_string()) {
    value.kind = Value::Kind::text;
    value.literal = text->get();
  } else if (const auto* truth = node.as_boolean()) {
    value.kind = Value::Kind::boolean;
    value.literal = truth->get() ? "true" : "false";
  } else if (node.is_number()) {
    value.kind = Value::Kind::number;
    value.literal = node.is_integer() ? std::to_string(node.as_integer()->get())
                                      : number_text(node.as_floating_point()->get());
  } else {
    value.kind = Value::Kind::date;
    value.literal = value.span.text();
  }
  return value;
}

/// toml++ recurses once for each part of a dotted key, without a limit.
void check_dotted_keys(const SourcePtr& source) {
  const std::string_view text = source->text;
  int dots = 0;
  char quote = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '\n' || (quote == 0 && (c == ',' || c == '='))) {
      dots = 0;
      quote = 0;
    } else if (quote != 0) {
      at += quote == '"' && c == '\\' ? 1 : 0;
      quote = c == quote ? '\0' : quote;
    } else if (c == '"' || c == '\'' || c == '#') {
      quote = c == '#' ? '\n' : c;
    } else if (c == '.' && ++dots > most_depth) {
      Span{source, at, 1}.fail("this key has too many parts",
                               "see the manual's page on sweep files");
    }
  }
}

std::string_view remedy_for(const Span& span) {
  const std::string_view text = span.source->text;
  const std::string_view here = text.substr(std::min(span.offset, text.size()));
  if (here.starts_with(',')) {
    return "write numbers with a decimal point, and lists in [brackets]";
  }
  if (here.starts_with("“") || here.starts_with("”") || here.starts_with("‘")) {
    return "use straight quotes (\")";
  }
  if (!here.empty() && (here[0] == '(' || static_cast<unsigned char>(here[0]) > 127)) {
    return "put names such as \"I(0)\" or \"β\" in quotes; outside quotes, use only ASCII";
  }
  return "sweep files are TOML: text and arithmetic go in \"quotes\", and .5 is written 0.5";
}

[[noreturn]] void wrong_kind(const Value& value, std::string_view kind, std::string_view example) {
  value.span.fail(value.key.empty() ? fmt::format("expected {}", kind)
                                    : fmt::format("'{}' must be {}", value.key, kind),
                  fmt::format("for example {}", example));
}

}  // namespace

double Value::number() const {
  if (kind == Kind::text) {
    return constant_value(text_span());
  }
  const auto value = kind == Kind::number ? parse_number(literal) : std::nullopt;
  if (!value) {
    wrong_kind(*this, "a finite number", "0.25");
  }
  return *value;
}

std::uint64_t Value::whole(std::uint64_t least, std::uint64_t most) const {
  std::uint64_t value = 0;
  const char* end = literal.data() + literal.size();
  const auto digits = std::from_chars(literal.data(), end, value);
  bool valid = digits.ec == std::errc{} && digits.ptr == end;
  if (!valid) {
    const double real = number();
    valid = real >= 0 && real <= 0x1p53 && real == std::floor(real);
    value = valid ? static_cast<std::uint64_t>(real) : 0;
  }
  if (!valid || value < least || value > most) {
    span.fail("'" + key + "' is out of range",
              fmt::format("give a whole number from {} to {}", least, count_text(most)));
  }
  return value;
}

bool Value::boolean() const {
  if (kind != Kind::boolean) {
    wrong_kind(*this, "true or false", "true, without quotes");
  }
  return literal == "true";
}

const std::string& Value::text() const {
  if (kind != Kind::text) {
    wrong_kind(*this, "text in quotes", "\"name\"");
  }
  return literal;
}

const std::vector<Value>& Value::list() const {
  if (kind != Kind::list || items.empty()) {
    wrong_kind(*this, "a list with something in it", "[1, 2]");
  }
  return items;
}

std::vector<double> Value::numbers() const {
  std::vector<double> values;
  for (const Value& item : list()) {
    values.push_back(item.number());
  }
  return values;
}

const std::vector<Value>& Value::table() const {
  if (kind != Kind::table) {
    wrong_kind(*this, "a table", "{ name = 1 }, or lines under [" + key + "]");
  }
  return items;
}

Span Value::text_span() const {
  const auto at = span.text().find(text(), span.text() == literal ? 0 : 1);
  if (at != std::string_view::npos) {
    return {span.source, span.offset + at, literal.size()};
  }
  return span_of(fmt::format("{}:{}", span.source->name, span.line()), literal);
}

const Value* Value::find(std::string_view name) const {
  const auto found = std::ranges::find(table(), name, &Value::key);
  return found == items.end() ? nullptr : &*found;
}

const Value& Value::require(std::string_view name, std::string_view example) const {
  const Value* found = find(name);
  if (found == nullptr) {
    key_span.fail(fmt::format("{} lacks '{}'", key.empty() ? "the sweep" : "'" + key + "'", name),
                  fmt::format("add `{} = {}`", name, example));
  }
  return *found;
}

void Value::allow_only(const Names& keys) const {
  for (const Value& item : table()) {
    if (std::ranges::count(keys, item.key) == 0) {
      item.key_span.fail(
          "unknown key '" + item.key + "'" + (key.empty() ? "" : " in '" + key + "'"),
          suggestion(item.key, keys));
    }
  }
}

Value text_value(std::string text) {
  return {.kind = Value::Kind::text, .literal = std::move(text)};
}

Value boolean_value(bool truth) {
  return {.kind = Value::Kind::boolean, .literal = truth ? "true" : "false"};
}

Value list_value(std::vector<Value> items) {
  return {.kind = Value::Kind::list, .items = std::move(items)};
}

Value table_value(std::vector<std::pair<std::string, Value>> entries) {
  Value table;
  for (auto& entry : entries) {
    table.items.push_back(std::move(entry.second));
    table.items.back().key = normal_name(entry.first);
  }
  return table;
}

Value parse_toml(const SourcePtr& source) {
  check_dotted_keys(source);
  const Locator locator(source);
  try {
    return convert(toml::parse(std::string_view(source->text)), locator, 0);
  } catch (const toml::parse_error& error) {
    const Span span = locator.span(error.source());
    span.fail(error.description(), remedy_for(span));
  }
}

std::string key_path(const SourcePtr& source, std::uint32_t line, std::uint32_t column) {
  const std::size_t at = Locator(source).span({{line, column}, {line, column}, nullptr}).offset;
  const auto holds = [&](const Span& span) { return at - span.offset < span.length; };
  const std::function<std::string(const Value&)> path_in = [&](const Value& table) {
    for (const Value& item : table.items) {
      const std::string inner = item.kind == Value::Kind::table ? path_in(item) : "";
      if (!inner.empty() || holds(item.key_span) || holds(item.span)) {
        return inner.empty() ? item.key : item.key + "." + inner;
      }
    }
    return std::string();
  };
  return at == 0 ? "" : path_in(parse_toml(source));  // there it stands for the whole
}

}  // namespace episweep

#include "host/interface/command.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/support/options.hpp"
#include "host/sweep/document.hpp"

namespace episweep {
namespace {

/// Errors then name a flag as its caller spells it.
Span span_of_flag(const std::string& key, const std::string& value) {
  return span_of(key.starts_with("--") ? option(replaced(key.substr(2), "-", "_")) : key, value);
}

}  // namespace

Options operator+(Options first, const Options& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Names Arguments::all(const std::string& key) const { return has(key) ? values_.at(key) : Names{}; }

const std::string& Arguments::text(const std::string& key) const { return values_.at(key).back(); }

std::string Arguments::text(const std::string& key, const std::string& otherwise) const {
  return has(key) ? text(key) : otherwise;
}

Span Arguments::span(const std::string& key) const { return span_of_flag(key, text(key)); }

std::vector<Span> Arguments::spans(const std::string& key) const {
  std::vector<Span> found;
  for (const std::string& value : all(key)) {
    found.push_back(span_of_flag(key, value));
  }
  return found;
}

std::uint64_t Arguments::whole(const std::string& key, std::uint64_t least,
                               std::uint64_t most) const {
  return Value{Value::Kind::text, key, span(key), span(key), text(key), {}}.whole(least, most);
}

std::string Arguments::choice(const std::string& key, const Names& choices) const {
  std::string given = text(key, choices[0]);
  if (std::ranges::count(choices, given) == 0) {
    span(key).fail(fmt::format("{} cannot be '{}'", key, given), "choose from " + joined(choices));
  }
  return given;
}

std::vector<Span> Arguments::list(const std::string& key) const {
  std::vector<Span> items;
  if (!has(key)) {
    return items;
  }
  const Span all = span(key);
  std::size_t offset = 0;
  for (const auto& part : split_outside_brackets(all.text())) {
    const std::string_view item = trimmed(part);
    if (item.empty()) {
      Span{all.source, offset, 0}.fail("an item of this list is empty", "remove the spare comma");
    }
    items.push_back({all.source, offset + part.find(item), item.size()});
    offset += part.size() + 1;
  }
  return items;
}

}  // namespace episweep

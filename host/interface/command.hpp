// A command as plain data: its flags, its help, and the function that does its job.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "host/interface/caller.hpp"
#include "host/support/source.hpp"
#include "host/support/text.hpp"

namespace episweep {

struct Option {
  enum class Count : std::uint8_t { optional, required, repeatable, one_or_more };

  std::string name;   // "--end", "-o,--output", or an argument such as "MODEL"
  std::string value;  // what help calls the value; empty for a switch or an argument
  std::string help;
  Count count = Count::optional;

  /// The name by which Arguments knows it: the last of its names.
  [[nodiscard]] std::string key() const { return split(name, ',').back(); }
  [[nodiscard]] bool is_switch() const { return name.starts_with('-') && value.empty(); }
};

using Options = std::vector<Option>;

Options operator+(Options first, const Options& second);

/// The values given. Each accessor throws an InputError that points at a value it cannot read.
class Arguments {
 public:
  explicit Arguments(std::map<std::string, Names> values) : values_(std::move(values)) {}

  [[nodiscard]] bool has(const std::string& key) const { return values_.contains(key); }
  [[nodiscard]] Names all(const std::string& key) const;
  [[nodiscard]] const std::string& text(const std::string& key) const;
  [[nodiscard]] std::string text(const std::string& key, const std::string& otherwise) const;
  [[nodiscard]] Span span(const std::string& key) const;
  [[nodiscard]] std::optional<Span> any_span(const std::string& key) const {
    return has(key) ? std::optional(span(key)) : std::nullopt;
  }
  /// One for each time that the flag is given.
  [[nodiscard]] std::vector<Span> spans(const std::string& key) const;

  [[nodiscard]] std::uint64_t whole(const std::string& key, std::uint64_t least,
                                    std::uint64_t most) const;

  /// The first of `choices` if the flag is absent.
  [[nodiscard]] std::string choice(const std::string& key, const Names& choices) const;

  /// The items of a comma-separated list; none if the flag is absent.
  [[nodiscard]] std::vector<Span> list(const std::string& key) const;

 private:
  std::map<std::string, Names> values_;
};

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  Options options;
  void (*run)(const Arguments& arguments, Caller& caller);
};

}  // namespace episweep

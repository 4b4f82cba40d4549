#include "host/support/options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

namespace episweep {
namespace {

constexpr std::string_view opening_mark = "\xEF\xB7\x90";  // U+FDD0
constexpr std::string_view closing_mark = "\xEF\xB7\x91";  // U+FDD1

}  // namespace

std::string option(std::string_view name, std::string_view value) {
  return fmt::format("{}{}{}{}{}", opening_mark, name, value.empty() ? "" : "=", value,
                     closing_mark);
}

std::string with_options_spelt(std::string_view message, const OptionSpelling& spell) {
  std::string text;
  while (true) {
    const std::size_t opening = message.find(opening_mark);
    const std::size_t closing = message.find(closing_mark, opening);
    if (closing == std::string_view::npos) {
      return text += message;
    }
    const std::size_t first = opening + opening_mark.size();
    const std::string_view inside = message.substr(first, closing - first);
    const std::size_t equals = inside.find('=');
    text += message.substr(0, opening);
    text += spell(inside.substr(0, equals),
                  equals == std::string_view::npos ? "" : inside.substr(equals + 1));
    message.remove_prefix(closing + closing_mark.size());
  }
}

std::string with_flags(std::string_view message) {
  return with_options_spelt(message, [](std::string_view name, std::string_view value) {
    std::string flag = name == "output" ? "-o" : fmt::format("--{}", name);
    std::ranges::replace(flag, '_', '-');
    return value.empty() ? flag : fmt::format("{} {}", flag, value);
  });
}

}  // namespace episweep

// Lists and look-ups made from an enumeration's one exhaustive switch, so that no second list can
// fall out of step with it. The enumeration must have one byte, and `name_of` must give an empty
// name for a code that is none of its values.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "host/support/text.hpp"

namespace episweep {

/// By rising code.
template <class Enum>
std::vector<Enum> values_of(std::string_view (*name_of)(Enum)) {
  static_assert(sizeof(Enum) == 1);
  std::vector<Enum> values;
  for (int code = 0; code < 256; ++code) {
    if (!name_of(static_cast<Enum>(code)).empty()) {
      values.push_back(static_cast<Enum>(code));
    }
  }
  return values;
}

template <class Enum>
Names names_of(std::string_view (*name_of)(Enum)) {
  Names names;
  for (const Enum value : values_of(name_of)) {
    names.emplace_back(name_of(value));
  }
  return names;
}

template <class Enum>
std::optional<Enum> value_named(std::string_view name, std::string_view (*name_of)(Enum)) {
  for (const Enum value : values_of(name_of)) {
    if (name_of(value) == name) {
      return value;
    }
  }
  return std::nullopt;
}

}  // namespace episweep

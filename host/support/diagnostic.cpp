#include "host/support/diagnostic.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/support/enumerations.hpp"
#include "host/support/options.hpp"
#include "host/support/sorting.hpp"
#include "host/support/text.hpp"

namespace episweep {

std::string_view name_of(Concern kind) {
  static const Names names =
      split("failed_rows audit periodic_r0 r0 fit input control version study machine", ' ');
  const auto place = static_cast<std::size_t>(kind);
  return place < names.size() ? names[place] : std::string_view();
}

std::string diagnostics_as_text(Diagnostics diagnostics, std::size_t most_bytes) {
  constexpr std::size_t room_for_the_count = 200;
  sort_stably(diagnostics, {}, &Diagnostic::kind);
  std::string text;
  std::uint64_t left_out = 0;
  for (const Diagnostic& one : diagnostics) {
    Names lines = split(with_flags(one.text), '\n');
    std::erase(lines, "");
    std::string entry =
        fmt::format("{} {}", name_of(one.kind), one.is_caveat ? "caveat" : "warning");
    for (const auto& [name, value] : one.values) {
      entry += " " + name + "=" + number_text(value);
    }
    entry += "\n" + joined(lines, "\n") + "\n\n";
    const bool fits = text.size() + entry.size() + room_for_the_count <= most_bytes;
    fits ? void(text += entry) : void(++left_out);
  }
  return left_out == 0
             ? text
             : text + "input warning\nthe file had no room for " +
                   counted(left_out, "more warning") + "; run the sweep again to see them\n\n";
}

Diagnostics diagnostics_in(std::string_view text) {
  Diagnostics found;
  for (std::size_t end = 0; (end = text.find("\n\n")) != std::string_view::npos;
       text.remove_prefix(end + 2)) {
    const std::string_view head = text.substr(0, text.find('\n'));
    const Names words = split(head, ' ');
    Diagnostic& one = found.emplace_back(
        Diagnostic{value_named<Concern>(words[0], name_of).value_or(Concern::input),
                   std::string(trimmed(text.substr(head.size(), end - head.size())))});
    for (const std::string& word : words) {
      one.is_caveat = one.is_caveat || word == "caveat";
      if (const Names parts = split(word, '='); parts.size() == 2) {
        one.values[parts[0]] = parse_number(parts[1]).value_or(HUGE_VAL);
      }
    }
  }
  return found;
}

}  // namespace episweep

#include "host/codegen/members.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "host/codegen/arrays/loop.hpp"

namespace episweep {
namespace {

/// With more stretches than this, a large model looks its numbers up.
constexpr std::size_t most_stretches = 4;

/// The ends of the stretches over which every list goes up in ones.
Items ends_of_stretches(const std::vector<Items>& lists) {
  Items ends;
  for (std::size_t end = 1; end <= lists[0].size(); ++end) {
    const auto breaks = [&](const Items& list) {
      return end == list.size() || list[end] != list[end - 1] + 1;
    };
    ends.insert(ends.end(), std::ranges::any_of(lists, breaks) ? 1 : 0, end);
  }
  return ends;
}

}  // namespace

void Members::function(std::string_view signature, const Names& body) {
  functions_ += "\n  ";
  Names parameters;
  for (const std::string parameter : {"Lanes", "Table", "Visit"}) {
    if (signature.find(parameter) != std::string_view::npos) {
      parameters.push_back("class " + parameter);
    }
  }
  if (!parameters.empty()) {
    functions_ += fmt::format("template <{}>\n  ", joined(parameters));
  }
  functions_ += fmt::format("static {} {{\n", signature);
  for (const auto& line : body) {
    functions_ += "    " + line + "\n";
  }
  functions_ += "  }\n";
}

void Members::size(std::string_view name, std::size_t value) {
  constants_ += fmt::format("  static constexpr int {} = {};\n", name, value);
}

void Members::flag(std::string_view name, bool value) {
  constants_ += fmt::format("  static constexpr bool {} = {};\n", name, value);
}

void Members::test(std::string_view name, const Items& indices) {
  Names tests;
  std::size_t first = 0;
  for (const std::size_t end : ends_of_stretches({indices})) {
    tests.push_back(end == first + 1
                        ? fmt::format("j == {}", indices[first])
                        : fmt::format("(j >= {} && j <= {})", indices[first], indices[end - 1]));
    first = end;
  }
  if (looped_ && tests.size() > most_stretches) {
    std::string marks(indices.back() + 1, '0');
    for (const std::size_t index : indices) {
      marks[index] = '1';
    }
    tests = {fmt::format("j < {} && \"{}\"[j] == '1'", marks.size(), marks)};
  }
  function(fmt::format("EPISWEEP_KERNEL constexpr bool {}(int j)", name),
           {"return " + (tests.empty() ? "false" : joined(tests, " || ")) + ";"});
}

void Members::numbering(std::string_view name, const Items& values, int shift) {
  const std::string tail = shift == 0 ? ";" : fmt::format(" + {};", shift);
  Names body{"return j;"};
  if (!values.empty() && (looped_ || ends_of_stretches({values}).size() == 1)) {
    body = {"return " + tables_.varying(values, "j") + tail};
  } else if (!values.empty()) {
    body = {fmt::format("constexpr int values[] = {{{}}};", fmt::join(values, ", ")),
            "return values[j]" + tail};
  }
  function(fmt::format("EPISWEEP_KERNEL int {}(int j)", name), body);
}

void Members::visitor(std::string_view name, const std::vector<Items>& lists) {
  Items ends = looped_ ? ends_of_stretches(lists) : items_from(1, lists[0].size());
  if (looped_ && ends.size() > most_stretches) {
    ends = {lists[0].size()};
  }
  Names body;
  std::size_t first = 0;
  for (const std::size_t end : ends) {
    Names arguments;
    for (const Items& list : lists) {
      arguments.push_back(tables_.varying(
          mapped(items_from(first, end - first), [&](std::size_t i) { return list[i]; })));
    }
    const std::string call = "visit(" + joined(arguments) + ");";
    body.push_back(end == first + 1 ? call
                                    : loop_head(end - first, tables_.team()) + " { " + call + " }");
    first = end;
  }
  function(fmt::format("EPISWEEP_KERNEL void for_each_{}(Visit visit)", name), body);
}

void append_block(Names& lines, const Names& statements, const std::string& head) {
  if (head.empty() && statements.size() == 1) {
    lines.push_back(statements[0]);
    return;
  }
  lines.push_back(head.empty() ? "{" : head + " {");
  for (const std::string& statement : statements) {
    lines.push_back("  " + statement);
  }
  lines.emplace_back("}");
}

}  // namespace episweep

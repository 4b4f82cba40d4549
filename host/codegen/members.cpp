#include "host/codegen/members.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace episweep {

void Members::function(std::string_view signature, const Names& body) {
  add(signature, loops_ != nullptr ? loops_->in_order(body) : body);
}

void Members::equations(std::string_view signature, const Names& body, const Computed& computed) {
  add(signature, loops_ != nullptr ? loops_->reordered(body, computed) : body);
}

void Members::add(std::string_view signature, const Names& body) {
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

void Members::test(std::string_view name, const std::vector<std::size_t>& indices) {
  Names tests;
  std::string marks;
  for (const std::size_t index : indices) {
    tests.push_back(fmt::format("j == {}", index));
    marks.resize(std::max(marks.size(), index + 1), '0');
    marks[index] = '1';
  }
  if (loops_ != nullptr && !marks.empty()) {
    const bool all = marks.size() == indices.size();
    tests = {fmt::format("j < {}", marks.size()) + (all ? "" : " && \"" + marks + "\"[j] == '1'")};
  }
  add(fmt::format("EPISWEEP_KERNEL bool {}(int j)", name),
      {"return " + (tests.empty() ? "false" : joined(tests, " || ")) + ";"});
}

Names assigned(Code code, std::string_view array) {
  for (std::size_t i = 0; i < code.values.size(); ++i) {
    code.statements.push_back(fmt::format("{}[{}] = {};", array, i, code.values[i]));
  }
  return std::move(code.statements);
}

Names for_any_lanes(Names lines) {
  for (std::string& line : lines) {
    line = replaced(line, "real(", "filled<Lanes>(");
  }
  return lines;
}

Names scoped(const Code& code, const std::string& last) {
  if (code.statements.empty()) {
    return {last};
  }
  Names lines{"{"};
  for (const auto& statement : code.statements) {
    lines.push_back("  " + statement);
  }
  lines.insert(lines.end(), {"  " + last, "}"});
  return lines;
}

}  // namespace episweep

// The text of the model struct's members, as its writers add them.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "host/codegen/tables.hpp"
#include "host/support/text.hpp"

namespace episweep {

class Members {
 public:
  Members(KernelTables& tables, bool looped) : tables_(tables), looped_(looped) {}

  /// A signature that names `Lanes`, `Table` or `Visit` becomes a template.
  void function(std::string_view signature, const Names& body);
  void size(std::string_view name, std::size_t value);
  void flag(std::string_view name, bool value);

  /// bool name(int j), true for these indices, which rise.
  void test(std::string_view name, const Items& indices);

  /// int name(int j), which gives values[j] + shift.
  void numbering(std::string_view name, const Items& values, int shift = 0);

  /// void for_each_NAME(Visit visit), which passes it an item of each list at a time.
  void visitor(std::string_view name, const std::vector<Items>& lists);

  [[nodiscard]] std::string text() const {
    return "struct Model {\n" + constants_ + functions_ + "};\n";
  }

 private:
  KernelTables& tables_;
  bool looped_;
  std::string constants_;
  std::string functions_;
};

/// Appends the statements in braces, after a head such as that of a loop.
void append_block(Names& lines, const Names& statements, const std::string& head = "");

}  // namespace episweep

// The text of the model struct's members, as its writers add them.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "host/codegen/expression_writer.hpp"

namespace episweep {

class Members {
 public:
  /// `loops` is null unless the model is large.
  explicit Members(LoopWriter* loops) : loops_(loops) {}

  /// A signature that names `Lanes`, `Table` or `Visit` becomes a template.
  void function(std::string_view signature, const Names& body);

  /// The same for lines whose order matters only as far as they read what others compute.
  void equations(std::string_view signature, const Names& body, const Computed& computed = {});
  void size(std::string_view name, std::size_t value);
  void flag(std::string_view name, bool value);
  /// bool name(int j), true for these indices.
  void test(std::string_view name, const std::vector<std::size_t>& indices);

  [[nodiscard]] std::string text() const {
    return "struct Model {\n" + constants_ + functions_ + "};\n";
  }

 private:
  void add(std::string_view signature, const Names& body);

  LoopWriter* loops_;
  std::string constants_;
  std::string functions_;
};

/// The code's statements, and then its values assigned to array[0], array[1], ...
Names assigned(Code code, std::string_view array);

/// The same lines, with their numbers in the type `Lanes` in place of `Real`.
Names for_any_lanes(Names lines);

/// The code's statements and one more, in braces of their own.
Names scoped(const Code& code, const std::string& last);

}  // namespace episweep

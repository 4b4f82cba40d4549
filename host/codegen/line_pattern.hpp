// A line of generated code as a pattern and the numbers in it. Lines of one pattern can be a loop.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace episweep {

struct LinePattern {
  /// They stand in `text` for a whole number and for any other.
  static constexpr char whole_mark = '\1';
  static constexpr char real_mark = '\2';

  struct Number {
    std::string_view digits;
    double value;
    std::string_view array;  // of which it is the first subscript, if any
  };

  /// The line must outlive it.
  explicit LinePattern(std::string_view line);

  std::string text;
  std::vector<Number> numbers;
};

}  // namespace episweep

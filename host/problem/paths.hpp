// Parameters that are functions of time, and that may be other functions in each row.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

namespace episweep {

struct PathParameter {
  std::string name;
  bool is_linear = false;  // between its knots; else it is constant there
  double typical = 0;      // a value that it may take
};

/// The inputs whose names begin so add up to the number of a row's set of paths.
constexpr std::string_view path_input = "(path";

/// It lasts until the next one begins. The time counts from the start.
struct Piece {
  double time = 0;
  double value = 0;
  double slope = 0;
};

/// Some sets of paths, each with one for every such parameter, in the form that a kernel reads. A
/// row looks at one piece at a time, so its steps cost the same however many there are.
class Paths {
 public:
  explicit Paths(std::size_t count = 0) : words_(count) {}

  /// Gives the next path its pieces. The first begins at 0, and the times rise.
  void add(std::span<const Piece> pieces);

  /// The place of each path's first piece, and then the pieces. An infinite time ends a path.
  [[nodiscard]] std::span<const double> words() const { return words_; }

 private:
  std::vector<double> words_;
  std::size_t added_ = 0;
};

}  // namespace episweep

#include "host/problem/paths.hpp"

#include <cmath>

namespace episweep {

void Paths::add(std::span<const Piece> pieces) {
  words_.at(added_++) = static_cast<double>(words_.size());
  for (const Piece& piece : pieces) {
    words_.insert(words_.end(), {piece.time, piece.value, piece.slope});
  }
  words_.push_back(HUGE_VAL);
}

}  // namespace episweep

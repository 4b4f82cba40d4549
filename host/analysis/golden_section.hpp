// Closes in on the top of a hump along one axis, by golden sections.
#pragma once

#include <cmath>
#include <utility>

namespace episweep {

/// Three points in the order of their `value`, of which the middle one is the best.
template <class Point>
struct Bracket {
  Point low;
  Point top;
  Point high;

  /// Tries one more value, on the wider side.
  template <class PointAt, class IsBetter>
  void narrow(const PointAt& point_at, const IsBetter& is_better) {
    const bool rightwards = high.value - top.value > top.value - low.value;
    Point next = point_at(std::lerp(top.value, (rightwards ? high : low).value, 0.381966));
    const bool has_gained = is_better(next, top);
    if (has_gained) {
      std::swap(next, top);
    }
    (rightwards == has_gained ? low : high) = next;
  }
};

}  // namespace episweep

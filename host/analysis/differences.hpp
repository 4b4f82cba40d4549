// Elasticities by finite differences, and the parameters that they are taken for.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <span>
#include <string>

#include "host/model/model.hpp"

namespace episweep {

/// The multiples of a relative step, or nudge, at which central differences of the fourth order
/// need a result.
inline constexpr std::array stencil{-2.0, -1.0, 1.0, 2.0};

/// Of a result by one parameter.
struct Elasticity {
  static constexpr double roughest = 2e-4;

  double value = std::nan("");
  double roughness = HUGE_VAL;  // about the error that a jump or a corner could have caused
  double below = std::nan("");  // from one side alone
  double above = std::nan("");

  /// From the result's relative changes at the stencil. At the `widest` nudge, a smooth curve has
  /// third differences too.
  static Elasticity of(std::span<const double> changes, double nudge, bool is_widest);

  /// Of two that are rough, the one from the finer nudge says more truly what lies on each side.
  void improve(const Elasticity& finer) {
    *this = finer.roughness < roughness || roughness > roughest ? finer : *this;
  }
};

/// For each parameter of an array with more entries than this, the array's name with its indices,
/// as in "C[a, b]".
std::map<std::string, std::string> large_arrays(const Model& model, std::size_t most_entries);

}  // namespace episweep

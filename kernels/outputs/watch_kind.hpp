// What a kernel gathers from an expression that it follows over every step. The host names these
// too, and `Reductions::cover` acts on them.
#pragma once

#include "kernels/portable.hpp"

namespace episweep::kernel {

/// Generated code holds these as single digits.
enum class WatchKind : U8 {
  peak = 0,        // its highest value, and when that came
  above_zero = 1,  // when it is first above zero
  from_zero = 2,   // when it is first zero or above
  edge = 3,        // nothing: it is the gap of a switch, and steps end where it crosses zero
};

}  // namespace episweep::kernel

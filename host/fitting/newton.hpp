// Newton's method on the log likelihood. The differences for a step are one batch of rows.
#pragma once

#include <optional>

#include "host/fitting/posterior.hpp"

namespace episweep {

struct Maximum {
  Vector place;
  double height = 0;  // the log likelihood
  Vector
      widths;  // in each coordinate alone, how far it is to a fall of about 1/2; infinite if flat
};

/// From `start`, whose widths are a first guess. `scales` are the widths that count as flat. One
/// coordinate may be `held`.
Maximum maximize(const Posterior& posterior, Maximum start, const Vector& scales,
                 std::optional<Place> held, const Context& context);

}  // namespace episweep

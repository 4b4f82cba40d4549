// One solution of a model, at chosen times.
#pragma once

#include <optional>
#include <vector>

#include "host/studies/table.hpp"
#include "host/support/context.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct SolutionOptions {
  std::vector<Span> show;  // expressions; none: the model's usual names
  std::vector<Span> times;
  Span all_times;             // for an error about them as a whole
  std::optional<Span> every;  // an interval; with no times either, a tenth of the span
  Span end;                   // for an error about those tenths
};

/// `sweep` has one row. Fails if that does not end well.
Table solution_table(Sweep sweep, const SolutionOptions& options, const Context& context);

}  // namespace episweep

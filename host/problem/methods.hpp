// The methods of solving, and all that the host knows of each. docs/extending.md shows how to add
// one.
#pragma once

#include <cstdint>
#include <set>
#include <string_view>
#include <vector>

#include "host/support/text.hpp"

namespace episweep {

/// A struct in kernels/methods/ that takes steps.
struct Stepper {
  std::string_view header;
  std::string_view type;
};

struct Method {
  /// What it asks of the generated model besides the rates. See kernels/model_contract.hpp.
  enum class Need : std::uint8_t {
    series,         // the recurrences
    jacobian,       // the slopes of the rates
    gain_and_loss,  // each rate split as gain - loss*state
    stage_values,   // the arguments of functions, and the sizes of what is watched, at any point
    flows,          // each kind of event, in place of the rates
  };

  std::string_view name;
  /// A batch goes through these in turn, each taking the rows that the one before gave up. An empty
  /// list means that the method has no such steps.
  std::vector<Stepper> adaptive;
  std::vector<Stepper> fixed;
  std::set<Need> needs;
  bool strides = false;  // whether its steps can be taken in unchecked runs, as `Row::stride` says

  [[nodiscard]] bool has(Need need) const { return needs.contains(need); }
  [[nodiscard]] bool hands_over() const { return adaptive.size() > 1; }
};

/// The default comes first.
const std::vector<Method>& methods();

Names method_names();

/// The name must be one of those.
const Method& method_named(std::string_view name);

}  // namespace episweep

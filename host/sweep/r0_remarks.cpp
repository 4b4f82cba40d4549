#include "host/sweep/r0_remarks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <set>

#include "host/model/disease_free.hpp"
#include "host/model/infection_terms.hpp"
#include "host/support/errors.hpp"
#include "host/sweep/draws.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

/// Each row costs the cube of the states.
constexpr std::size_t states_of_a_large_model = 50;

std::set<std::uint64_t> rows_to_check(const Sweep& sweep) {
  std::set<std::uint64_t> rows{0, sweep.rows() - 1};
  for (std::uint64_t i = 0; i < 14 && sweep.model->states().size() < states_of_a_large_model; ++i) {
    rows.insert(kernel::keyed(1, i) % sweep.rows());
  }
  return rows;
}

}  // namespace

std::string r0_time_note(const Sweep& sweep, const System& system) {
  if (!system.next_generation || !system.next_generation->uses_time) {
    return "";
  }
  return fmt::format(
      "the model changes with time, so R0 is taken at the start time, t = {}, before any event",
      sweep.start);
}

Names r0_warnings(const Sweep& sweep, const System& system) {
  Names warnings;
  if (!system.next_generation && system.periods.empty()) {
    return warnings;
  }
  const Draws draws(sweep);
  const Names inputs = sweep.inputs();
  for (const auto doubt_of : {doubt_of_disease_free, doubt_of_infections}) {
    // A periodic solution need not rest.
    const bool applies = system.next_generation || doubt_of == doubt_of_infections;
    for (const std::uint64_t row : applies ? rows_to_check(sweep) : std::set<std::uint64_t>{}) {
      Assignments values = sweep.fixed;
      Names place;
      const std::vector<double> drawn = draws.row(row);
      for (std::size_t i = 0; i < inputs.size(); ++i) {
        if (!std::isnan(drawn[i])) {
          values[inputs[i]] = drawn[i];
          place.push_back(fmt::format("{} = {:.6g}", inputs[i], drawn[i]));
        }
      }
      if (const auto doubt = doubt_of(*sweep.model, values, sweep.start)) {
        warnings.push_back(*doubt +
                           (place.empty() ? "" : " (in the row with " + joined(place) + ")"));
        break;
      }
    }
  }
  return warnings;
}

void tell_of_r0(const Sweep& sweep, const System& system, const Context& context) {
  context.warn_of_each(r0_warnings(sweep, system));
  if (const std::string text = r0_time_note(sweep, system); !text.empty()) {
    context.caveat(text);
  }
}

}  // namespace episweep

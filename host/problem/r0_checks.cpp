#include "host/problem/r0_checks.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "host/model/r0/disease_free.hpp"
#include "host/model/r0/infection_terms.hpp"

namespace episweep {

Diagnostics check_r0(const Problem& problem, const System& system,
                     std::span<const RowInputs> rows) {
  Diagnostics found;
  for (const auto warning_of : {warning_of_disease_free, warning_of_infections}) {
    // A periodic solution need not rest.
    const bool applies =
        system.next_generation || (!system.periods.empty() && warning_of == warning_of_infections);
    for (const RowInputs& row : rows.first(applies ? rows.size() : 0)) {
      Assignments values = problem.fixed;
      Names place;
      std::set<std::string> given;
      for (std::size_t i = 0; i < row.size(); ++i) {
        // A scenario's value comes before the draw that it overrides.
        if (!std::isnan(row[i]) && given.insert(problem.inputs[i].name).second) {
          values[problem.inputs[i].name] = row[i];
          place.push_back(fmt::format("{} = {:.6g}", problem.inputs[i].name, row[i]));
        }
      }
      if (const auto warning = warning_of(*problem.model, values, problem.start)) {
        found.push_back(
            {Concern::r0,
             *warning + (place.empty() ? "" : " (in the row with " + joined(place) + ")")});
        break;
      }
    }
  }
  if (system.next_generation && system.next_generation->uses_time) {
    const std::string text = fmt::format(
        "the model changes with time, so R0 is taken at the start time, t = {}, before any event",
        problem.start);
    found.push_back({Concern::r0, text, {{"time", problem.start}}, true});
  }
  return found;
}

}  // namespace episweep

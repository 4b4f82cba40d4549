#include "host/problem/discounting.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/model/algebra/evaluator.hpp"

namespace episweep {

Names warnings_of_discounting(const Problem& problem, const System& system,
                              std::span<const RowInputs> rows) {
  static const std::map<std::string, double> units_a_year{
      {"days", 365.25}, {"weeks", 52.18}, {"months", 12}};
  const Evaluator rates_in(system.graph, system.discount_rates);
  double highest = 0;
  for (RowInputs row : rows) {
    row.resize(system.inputs);
    for (const double rate : rates_in(row)) {
      highest = std::max(highest, rate);
    }
  }
  if (highest >= 1) {
    return {
        fmt::format("discounted() has a rate of {} in some rows, which is {}%; write 0.03 for 3%",
                    readable(highest), readable(100 * highest))};
  }
  const std::string stated = problem.model->time_unit();
  const bool seems_daily =
      stated.empty() && problem.span() >= 120 && std::pow(1 + highest, problem.span()) > 100;
  const auto unit = units_a_year.find(seems_daily ? "days" : stated);
  if (problem.model->calendar().start || unit == units_a_year.end() ||
      std::pow(1 + highest, unit->second) < 1.25) {
    return {};
  }
  return {
      fmt::format("discounted() takes its rate of {0} for each unit of time; if those are {1}, "
                  "write (1 + {0})^(1/{2}) - 1 for a yearly rate",
                  readable(highest), unit->first, unit->second)};
}

}  // namespace episweep

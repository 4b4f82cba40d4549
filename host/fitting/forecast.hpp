// What a fit says that its columns will hold next, noise included.
#pragma once

#include <string>
#include <vector>

#include "host/store/fit_file.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct ForecastOptions {
  Span until;
  Names settings;  // NAME=VALUE, from the data's end on
};

struct Forecast {
  std::string target;
  std::vector<double> times;                // at which its rows end
  std::vector<std::vector<double>> sorted;  // what the simulations observe at each

  /// The least value that has this share at or below it, so that a count's is a whole number.
  [[nodiscard]] double quantile(std::size_t row, double level) const;
};

/// One for each observed column that has a row by then. `sweep` is the fit's own.
std::vector<Forecast> forecasts_of(const FitResult& fit, const Sweep& sweep,
                                   const ForecastOptions& options, const Context& context);

/// The time of a row's last day, which is the day before its end if it is dated by its beginning.
double last_day_of(double time, const Sweep& sweep);

}  // namespace episweep

// The pages of a sweep's result, of a fit and its forecast, and of a model's equilibria. A page is
// read away from whatever made it, so its advice is in the words of the command line.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/fitting/forecast.hpp"
#include "host/store/fit_file.hpp"
#include "host/store/result_file.hpp"
#include "host/support/context.hpp"
#include "host/support/source.hpp"

namespace episweep {

struct Diagram;
class Model;

struct ReportOptions {
  std::vector<Span> where;     // each AXIS=VALUE holds an axis at a value in every figure
  std::vector<Span> contours;  // each OUTPUT=VALUE

  // The questions to answer.
  std::optional<Span> target;
  double probability = 0.95;
  std::optional<Span> over;
  std::optional<Span> minimize;
  std::optional<Span> cost;
  std::optional<Span> burden;
  std::vector<Span> by;
  std::vector<double> prices;  // each a willingness to pay
  bool evppi = false;

  std::vector<Span> logarithmic;  // outputs and trajectories

  [[nodiscard]] bool asks_of_costs() const { return !by.empty() || !prices.empty(); }
};

std::string report_page(const ResultFile& results, const ReportOptions& options,
                        const Context& context);

/// `file` is the name of the one that holds the fit.
std::string fit_page(const FitResult& fit, const std::string& file, const Context& given);

/// `doubts` are what its making has told.
std::string forecast_page(const FitResult& fit, const Sweep& sweep,
                          const std::vector<Forecast>& forecasts, const ForecastOptions& options,
                          const Diagnostics& doubts);

std::string bifurcation_page(const Model& model, const Diagram& diagram);

}  // namespace episweep

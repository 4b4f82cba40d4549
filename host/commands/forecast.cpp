// A fit's forecast, as forecast hubs take it.
#include "host/fitting/forecast.hpp"

#include <algorithm>

#include "host/commands/commands.hpp"
#include "host/interface/common_options.hpp"
#include "host/report/page.hpp"
#include "host/run/describe.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

std::vector<double> read_levels(const Arguments& arguments) {
  std::vector<double> levels;
  for (const Span& given : arguments.list("--quantiles")) {
    if (const double level = levels.emplace_back(read_share(given)); level == 0 || level == 1) {
      given.fail("a quantile's level lies between 0 and 1",
                 "write 0.025,0.5,0.975, with decimal points");
    }
  }
  if (levels.empty()) {
    levels = {0.01, 0.025, 0.975, 0.99};
    for (int twentieths = 1; twentieths < 20; ++twentieths) {
      levels.push_back(twentieths / 20.0);
    }
  }
  std::ranges::sort(levels);
  levels.erase(std::ranges::unique(levels).begin(), levels.end());
  return levels;
}

Table hub_table(const std::vector<Forecast>& forecasts, const Sweep& sweep,
                const std::vector<double>& levels) {
  return {{"target", "target_end_date", "horizon", "output_type", "output_type_id", "value"},
          [&](TableSink& out) {
            for (const Forecast& forecast : forecasts) {
              std::vector<double> days = forecast.times;
              std::ranges::transform(days, days.begin(),
                                     [&](double time) { return last_day_of(time, sweep); });
              const Names dates = sweep.problem.model->calendar().cells_of(days);
              for (std::size_t i = 0; i < days.size() * levels.size(); ++i) {
                const std::size_t row = i / levels.size();
                out.text(forecast.target);
                dates.empty() ? out.number(days[row]) : out.text(dates[row]);
                out.count(row + 1);
                out.text("quantile");
                out.number(levels[i % levels.size()]);
                out.number(forecast.quantile(row, levels[i % levels.size()]));
              }
            }
            out.finish();
          }};
}

void do_forecast(const Arguments& arguments, Caller& caller) {
  const std::filesystem::path file = arguments.text("FIT");
  const std::vector<double> levels = read_levels(arguments);
  read_hardware(arguments, caller);
  if (!is_fit_file(file)) {
    throw InputError("there is no fit in '" + file.string() +
                     "'; give the file that `episweep fit` wrote");
  }
  if (arguments.has("--output")) {
    check_plain_output(arguments.text("--output"), file);
    if (lower_case(arguments.text("--output")).ends_with(".csv")) {
      throw InputError(
          "a forecast's " + option("output") +
          " is its page; name an .html file, and take the table from the standard output");
    }
  }
  const FitResult fit = read_fit(file);
  const Sweep sweep = recorded_sweep(fit);
  Context context = caller;
  const DiagnosticLog log(context);
  tell_of_inputs(sweep, context);
  const ForecastOptions options{arguments.span("--until"), arguments.all("--set")};
  const std::vector<Forecast> forecasts = forecasts_of(fit, sweep, options, context);
  for (const std::string& warning : fit.warnings) {
    context.warn(Concern::fit, "the forecast is from a fit that gave this warning: " + warning);
  }
  if (arguments.has("--output")) {
    write_page(arguments.text("--output"),
               forecast_page(fit, sweep, forecasts, options, log.lasting()), caller);
  }
  caller.show(hub_table(forecasts, sweep, levels));
}

}  // namespace

Command forecast_command() {
  return {"forecast", "Forecast a fit's data, as quantiles in the form that hubs take",
          "episweep forecast fit.h5 --until 2020-12-26 -o forecast.html",
          Options{{"FIT", "", "The file that `fit` wrote", Option::Count::required},
                  {"--until", "TIME", "The last time or date to forecast", Option::Count::required},
                  {"--quantiles", "LIST", "The levels (default: the hubs' 23, from 0.01 to 0.99)"},
                  {"--set", "NAME=VALUE", "Change a parameter from the data's end on; repeatable",
                   Option::Count::repeatable},
                  {"-o,--output", "FILE", "Also write a page with a fan chart over the data"}} +
              hardware_options(),
          do_forecast};
}

}  // namespace episweep

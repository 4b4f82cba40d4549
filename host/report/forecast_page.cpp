#include <fmt/format.h>

#include <algorithm>

#include "host/report/bands.hpp"
#include "host/report/figures.hpp"
#include "host/report/page.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_forecasts_drawn = 24;
constexpr std::size_t most_rows_tabled = 60;

/// A fan's top may be a hundred times the data, so it is cut where it would hide them.
Figure fan_chart(const Sweep& sweep, const FitResult::Observed& stream, const Forecast& forecast,
                 const std::string& label) {
  double top = std::ranges::max(stream.values);
  for (std::size_t row = 0; row < forecast.times.size(); ++row) {
    top = std::max(top, forecast.quantile(row, 0.5));
  }
  top += 2 * (top - std::min(std::ranges::min(stream.values), 0.0));
  bool is_cut = false;
  TracePlot plot{time_label_of(sweep),
                 label,
                 bands_over(stream.times, stream.predicted, 0),
                 {},
                 sweep.problem.model->calendar()};
  plot.traces[0].label = "fitted";
  plot.traces[2].label = "";
  // The fan opens from the last observation.
  std::vector<double> times = forecast.times;
  times.insert(times.begin(), stream.times.back());
  std::vector<Trace> fan = bands_of(times, [&](std::size_t place, Levels levels) {
    for (double& level : levels) {
      level = place == 0 ? stream.values.back() : forecast.quantile(place - 1, level);
      is_cut = is_cut || level > top;
      level = std::min(level, top);
    }
    return levels;
  });
  fan[0].label = "forecast";
  fan[2].label = "";
  for (Trace& trace : fan) {
    trace.colour = 1;
    plot.traces.push_back(std::move(trace));
  }
  plot.traces.push_back(dots_of(stream));
  return {
      stream.name + " forecast", svg_of(plot),
      fmt::format(
          "{}: the data, with the median and the central 50% and 95% of the fit and of "
          "the forecast, noise included.{}",
          label,
          is_cut ? " The fan is cut off at " + readable(top) + "; the table has all of it." : "")};
}

std::vector<Names> rows_of(const Forecast& forecast, const Sweep& sweep) {
  std::vector<Names> rows{{"Ending", "Horizon", "Median", "Central 50%", "Central 95%"}};
  for (const std::uint64_t row : thinned(forecast.times.size(), most_rows_tabled)) {
    const auto at = [&](double level) { return readable(forecast.quantile(row, level)); };
    rows.push_back(
        {sweep.problem.model->calendar().text_of(last_day_of(forecast.times[row], sweep)),
         std::to_string(row + 1), at(0.5), at(0.25) + " to " + at(0.75),
         at(0.025) + " to " + at(0.975)});
  }
  return rows;
}

}  // namespace

std::string forecast_page(const FitResult& fit, const Sweep& sweep,
                          const std::vector<Forecast>& forecasts, const ForecastOptions& options,
                          const Diagnostics& doubts) {
  Document page(title_of(sweep.title, fit.sweep_name, fit.origin));
  page.paragraph(fmt::format(
      "A forecast from {} of a fit to {}.{}{}", counted(fit.draws, "draw"),
      sweep.fit->summary(fit.calendar),
      sweep.problem.walks.empty() ? "" : " Past the data, each draw walks on as its prior says.",
      options.settings.empty()
          ? ""
          : " From the data's end on, it takes " + in_words(options.settings, "and") + "."));
  for (const Diagnostic& doubt : doubts) {
    page.show(doubt);
  }
  for (const Forecast& forecast :
       std::span(forecasts).first(std::min(forecasts.size(), most_forecasts_drawn))) {
    const std::string label = sweep.labels.contains(forecast.target)
                                  ? sweep.labels.at(forecast.target)
                                  : capitalised(replaced(forecast.target, "_", " "));
    page.heading(label);
    if (const auto stream =
            std::ranges::find(fit.streams, forecast.target, &FitResult::Observed::name);
        stream != fit.streams.end()) {
      page.add({fan_chart(sweep, *stream, forecast, label)});
    }
    page.table(rows_of(forecast, sweep));
  }
  page.heading("The fit");
  page.quote(fit.sweep_name, fit.origin);
  return page.html();
}

}  // namespace episweep

#include "host/report/bands.hpp"

#include "host/fitting/marginal.hpp"
#include "host/report/figures.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_times_drawn = 500;

}  // namespace

std::vector<Trace> bands_of(const std::vector<double>& times,
                            const std::function<Levels(std::size_t, Levels)>& quantiles) {
  std::vector<Trace> traces{{"central 95%", Trace::Style::area},
                            {"", Trace::Style::area},
                            {"median", Trace::Style::line}};
  for (const std::uint64_t place : thinned(times.size(), most_times_drawn)) {
    const Levels values = quantiles(place, {0.025, 0.25, 0.5, 0.75, 0.975});
    for (std::size_t band = 0; band < 2; ++band) {
      traces[band].spots.insert(traces[band].spots.begin(), {times[place], values.at(band)});
      traces[band].spots.push_back({times[place], values.at(4 - band)});
    }
    traces[2].spots.push_back({times[place], values[2]});
  }
  return traces;
}

std::vector<Trace> bands_over(const std::vector<double>& times, const std::vector<double>& values,
                              std::size_t first) {
  std::vector<double> column(values.size() / times.size());
  return bands_of({times.begin() + static_cast<std::ptrdiff_t>(first), times.end()},
                  [&](std::size_t place, Levels levels) {
                    for (std::size_t draw = 0; draw < column.size(); ++draw) {
                      column[draw] = values[draw * times.size() + first + place];
                    }
                    const std::vector<double> sorted = sorted_values(column);
                    for (double& level : levels) {
                      level = quantile_of(sorted, level);
                    }
                    return levels;
                  });
}

Trace dots_of(const FitResult::Observed& stream) {
  Trace data{"data", stream.times.size() > 100 ? Trace::Style::specks : Trace::Style::dots,
             most_series - 1};
  for (const std::uint64_t i : thinned(stream.times.size(), 10 * most_times_drawn)) {
    data.spots.push_back({stream.times[i], stream.values[i]});
  }
  return data;
}

}  // namespace episweep

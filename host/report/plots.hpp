// Three kinds of plot, each as an SVG picture that stands alone.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/support/dates.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// Values with their intervals. NaN leaves a gap.
struct PlotSeries {
  std::string label;
  std::vector<Estimate> points;
};

struct LinePlot {
  std::string x_label;
  std::string y_label;
  std::vector<double> x;  // rising
  std::vector<PlotSeries> series;
  Calendar calendar;  // with a start date, x is in days since it
};

/// A row for each category, with a dot and an interval for each series.
struct IntervalPlot {
  std::string x_label;
  Names categories;
  std::vector<PlotSeries> series;
  bool from_zero = false;
};

struct HeatMap {
  std::string x_label;
  std::string y_label;
  std::string colour_label;
  std::vector<double> x;  // rising
  std::vector<double> y;
  std::vector<double> values;        // [y][x]; NaN is drawn in grey
  Names rows;                        // if given, they label the rows, which are then equally high
  std::vector<double> colour_range;  // if given, the colours span these values too
  Calendar calendar;
};

/// How many series a plot can tell apart, by colour and by dashes.
constexpr std::size_t most_series = 6;

std::string svg_of(const LinePlot& plot);
std::string svg_of(const IntervalPlot& plot);
std::string svg_of(const HeatMap& map);

}  // namespace episweep

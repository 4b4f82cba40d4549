// The kinds of plot, each as an SVG picture that stands alone.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/support/dates.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// How many series a plot can tell apart, by colour and by dashes.
constexpr std::size_t most_series = 6;

/// The colour after theirs, for what is no series.
constexpr std::size_t grey = most_series;

/// Values with their intervals. NaN leaves a gap.
struct PlotSeries {
  std::string label;
  std::vector<Estimate> points;
  std::optional<std::size_t> colour;  // none: by its place in the plot
};

struct LinePlot {
  std::string x_label;
  std::string y_label;
  std::vector<double> x;  // rising
  std::vector<PlotSeries> series;
  Calendar calendar;  // with a start date, x is in days since it
  bool logarithmic_x = false;
  std::vector<double> rules;  // levels to compare with
  bool logarithmic_y = false;
};

/// A row for each category, with a dot and an interval for each series.
struct IntervalPlot {
  std::string x_label;
  Names categories;
  std::vector<PlotSeries> series;
  bool from_zero = false;
  bool logarithmic = false;
  bool colours_rows = false;  // as the series of another plot, if they are few enough
};

/// A row for each category, with a bar from the centre to each of two values. NaN leaves one out.
struct Tornado {
  struct Row {
    std::string label;
    std::array<double, 2> values;
    std::array<std::string, 2> notes;  // beside the ends of the bars
  };

  std::string x_label;
  double centre = 0;
  std::vector<Row> rows;
};

struct Spot {
  double x;
  double y;
};

struct Callout {
  Spot at;
  std::string text;
};

/// Where a quantity over a heat map's cells has a level.
struct Contour {
  std::string label;
  double level = 0;
  std::vector<double> values;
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
  bool logarithmic_x = false;
  bool logarithmic_y = false;
  bool logarithmic_colour = false;
  std::vector<Contour> contours;
  std::vector<Callout> callouts;
};

/// Spots in any order, and how to draw them. Traces with the same label share a line of the legend.
struct Trace {
  enum class Style : std::uint8_t { line, dashed, dots, rings, specks, area };

  std::string label;  // none: it is not in the legend
  Style style = Style::line;
  std::size_t colour = 0;
  std::vector<Spot> spots;
};

/// A mark with a name beside it, which keeps clear of the others.
struct Tag {
  Spot at;
  std::string text;
  std::size_t colour = 0;
  bool is_hollow = false;
};

struct TracePlot {
  std::string x_label;
  std::string y_label;
  std::vector<Trace> traces;
  std::vector<Callout> callouts;
  Calendar calendar;
  bool logarithmic_x = false;
  std::vector<Tag> tags;
  bool has_origin = false;     // it then has lines through that:
  std::vector<double> slopes;  // the two axes, and dotted ones with these slopes
};

std::string svg_of(const LinePlot& plot);
std::string svg_of(const IntervalPlot& plot);
std::string svg_of(const Tornado& plot);
std::string svg_of(const HeatMap& map);
std::string svg_of(const TracePlot& plot);

}  // namespace episweep

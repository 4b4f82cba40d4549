#include "host/report/plots.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <map>

#include "host/report/canvas.hpp"

namespace episweep {
namespace {

/// Viridis, whose lightness rises steadily, through nine of its colours.
std::string ramp_colour(double share) {
  constexpr std::array<unsigned, 9> along{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c,
                                          0x28ae80, 0x5ec962, 0xaddc30, 0xfde725};
  const double place = std::clamp(share, 0.0, 0.9999) * 8;
  const auto below = static_cast<std::size_t>(place);
  std::string colour = "#";
  for (const unsigned shift : {16U, 8U, 0U}) {
    const double channel =
        std::lerp((along.at(below) >> shift) & 255U, (along.at(below + 1) >> shift) & 255U,
                  place - std::floor(place));
    colour += fmt::format("{:02x}", std::lround(channel));
  }
  return colour;
}

std::vector<double> all_values(const std::vector<PlotSeries>& series) {
  std::vector<double> values;
  for (const PlotSeries& one : series) {
    for (const Estimate& point : one.points) {
      values.insert(values.end(), {point.value, point.low, point.high});
    }
  }
  return values;
}

/// A logarithmic scale has no place for 0. A value there leaves a gap, and an interval stops at the
/// scale's end.
std::vector<Estimate> drawable(std::vector<Estimate> points, const Scale& scale) {
  for (Estimate& point : std::span(points).first(scale.is_logarithmic() ? points.size() : 0)) {
    point = point.value > 0 ? Estimate{point.value, std::max(point.low, scale.low()), point.high}
                            : Estimate{std::nan(""), std::nan(""), std::nan("")};
  }
  return points;
}

void add_legend(Canvas& canvas, const std::vector<PlotSeries>& series, bool lines) {
  Names labels;
  std::ranges::transform(series, std::back_inserter(labels), &PlotSeries::label);
  canvas.legend(labels, [&](std::size_t i, double x, double y) {
    canvas.stroke(fmt::format("M{:.1f} {}h22", x, y), colours.at(i), 2,
                  lines ? dashes.at(i) : "none");
    if (!lines) {
      canvas.dot(x + 11, y, i, i % 2 == 1);
    }
  });
}

/// By marching squares, between the cells' centres. The line is white on black, to show on any
/// colour.
void add_contour(Canvas& canvas, const HeatMap& map, const Contour& contour, const Scale& xs,
                 const Scale& ys, std::size_t style) {
  const std::size_t width = map.x.size();
  std::string path;
  std::vector<Spot> middles;
  for (std::size_t cell = 0; cell + width + 1 < contour.values.size(); ++cell) {
    const std::array corners{cell, cell + 1, cell + width + 1, cell + width};
    std::vector<Spot> crossings;
    for (std::size_t side = 0; side < 4 && (cell + 1) % width != 0; ++side) {
      const std::size_t a = corners.at(side);
      const std::size_t b = corners.at((side + 1) % 4);
      const double part =
          (contour.level - contour.values[a]) / (contour.values[b] - contour.values[a]);
      if ((contour.values[a] < contour.level) != (contour.values[b] < contour.level) &&
          std::isfinite(part)) {
        crossings.push_back(
            {canvas.across(std::lerp(xs.share(map.x[a % width]), xs.share(map.x[b % width]), part)),
             canvas.up(std::lerp(ys.share(map.y[a / width]), ys.share(map.y[b / width]), part))});
      }
    }
    for (std::size_t i = 1; i < crossings.size(); i += 2) {
      path += fmt::format("M{:.1f} {:.1f} {:.1f} {:.1f}", crossings[i - 1].x, crossings[i - 1].y,
                          crossings[i].x, crossings[i].y);
      middles.push_back(crossings[i]);
    }
  }
  if (!middles.empty()) {
    for (const auto& [colour, thickness] : {std::pair{"#000", 3.5}, {"#fff", 1.5}}) {
      canvas.body += fmt::format(
          R"(<path class="contour" d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-linecap="round"/>)",
          path, colour, thickness);
    }
    const Spot at = middles[middles.size() * ((3 + 2 * style) % 6) / 6];
    canvas.note(at.x, at.y - 6, shortened(contour.label, 36));
  }
}

/// Where the cells around rising values meet, as shares of the axis.
std::vector<double> cell_edges(const Scale& scale, const std::vector<double>& values) {
  std::vector<double> edges{0};
  for (std::size_t i = 0; i + 1 < values.size(); ++i) {
    edges.push_back((scale.share(values[i]) + scale.share(values[i + 1])) / 2);
  }
  edges.push_back(1);
  return edges;
}

}  // namespace

std::string svg_of(const LinePlot& plot) {
  const Scale xs = Scale::across(plot.x, plot.calendar, plot.logarithmic_x);
  const Scale ys = Scale::of_values(all_values(plot.series), plot.logarithmic_y);
  const Names y_label = wrapped(plot.y_label, 35, 3);
  Canvas canvas;
  canvas.left = margin_for(ys, y_label);
  add_legend(canvas, plot.series, true);
  canvas.y_axis(ys, y_label, true);
  for (const double level : plot.rules) {
    canvas.rule(ys, level);
  }
  const auto place = [&](std::size_t i, double y) {
    return fmt::format("{:.1f} {:.1f} ", canvas.across(xs.share(plot.x[i])),
                       canvas.up(ys.share(y)));
  };
  for (std::size_t s = 0; s < plot.series.size(); ++s) {
    const std::vector<Estimate> points = drawable(plot.series[s].points, ys);
    const std::size_t colour = plot.series[s].colour.value_or(s);
    for (std::size_t first = 0, end = 0; first < points.size(); first = end + 1) {
      std::string line = "M";
      std::string highs = "M";
      std::string lows;
      for (end = first; end < points.size() && std::abs(points[end].value) < 1e300; ++end) {
        line += place(end, points[end].value);
        if (points[end].high - points[end].low < 1e300) {
          highs += place(end, points[end].high);
          lows.insert(0, place(end, points[end].low));
        }
        if (points.size() <= 12 ||
            (end == first && (end + 1 == points.size() || std::isnan(points[end + 1].value)))) {
          canvas.dot(canvas.across(xs.share(plot.x[end])), canvas.up(ys.share(points[end].value)),
                     colour);
        }
      }
      if (!lows.empty() && highs != line) {
        canvas.body += fmt::format(R"(<path d="{}{}Z" fill="{}" fill-opacity="0.16"/>)", highs,
                                   lows, colours.at(colour));
      }
      if (end > first) {
        canvas.stroke(line, colours.at(colour), 2, dashes.at(colour));
      }
    }
  }
  return canvas.finish(xs, plot.x_label);
}

std::string svg_of(const IntervalPlot& plot) {
  std::vector<double> values = all_values(plot.series);
  values.insert(values.end(), plot.from_zero ? 1 : 0, 0);
  const Scale xs = Scale::of_values(values, plot.logarithmic);
  Names labels;
  for (const auto& category : plot.categories) {
    labels.push_back(shortened(category, 26));
  }
  const auto series = static_cast<double>(plot.series.size());
  const double row = 14 + 8 * series;
  Canvas canvas;
  canvas.left = std::max(12 + 1.15 * width_of(labels), 40.0) + 4;
  canvas.height = row * static_cast<double>(labels.size());
  add_legend(canvas, plot.series, false);
  for (const Tick& tick : xs.ticks()) {
    canvas.stroke(fmt::format("M{:.1f} {}v{}", canvas.across(xs.share(tick.value)), canvas.top,
                              canvas.height),
                  tick.value == 0 ? "#888" : "#e6e6e6");
  }
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const double middle = canvas.top + row * (static_cast<double>(i) + 0.5);
    canvas.text(canvas.left - 7, middle + 4, "end", labels[i]);
    for (std::size_t s = 0; s < plot.series.size(); ++s) {
      const Estimate point = drawable({plot.series[s].points[i]}, xs)[0];
      const std::size_t colour =
          plot.colours_rows && labels.size() <= most_series ? i : plot.series[s].colour.value_or(s);
      const double y = middle + 8 * (static_cast<double>(s) - (series - 1) / 2);
      if (point.high - point.low < 1e300) {
        canvas.stroke(fmt::format("M{:.1f} {:.1f}H{:.1f}", canvas.across(xs.share(point.low)), y,
                                  canvas.across(xs.share(point.high))),
                      colours.at(colour), 2);
      }
      if (std::abs(point.value) < 1e300) {
        canvas.dot(canvas.across(xs.share(point.value)), y, colour, s % 2 == 1);
      }
    }
  }
  return canvas.finish(xs, plot.x_label);
}

std::string svg_of(const HeatMap& map) {
  constexpr int shades = 64;
  const Scale xs = Scale::across(map.x, map.calendar, map.logarithmic_x);
  const Scale ys(map.y, false, map.logarithmic_y || looks_geometric(map.y));
  const std::vector<double>& coloured = map.colour_range.empty() ? map.values : map.colour_range;
  const Scale colour =
      map.logarithmic_colour ? Scale::of_values(coloured, true) : Scale(coloured, false);
  const Names y_label = wrapped(map.y_label, 35, 3);
  const Names colour_label = wrapped(map.colour_label, 35, 3);
  Canvas canvas;
  Names rows;
  for (const std::string& row : map.rows) {
    rows.push_back(shortened(row, 16));
  }
  canvas.left = margin_for(ys, y_label) + (rows.empty() ? 0 : width_of(rows) - width_of(ys));
  canvas.right = picture_width - margin_for(colour, colour_label) - 26;
  const std::vector<double> across = cell_edges(xs, map.x);
  std::vector<double> up = cell_edges(ys, map.y);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    up[row] = static_cast<double>(row) / static_cast<double>(rows.size());
  }
  std::map<std::string, std::string> paths;  // one for each colour keeps the picture small
  const auto fill = [&](double share, double x0, double x1, double y0, double y1) {
    const std::string shade =
        std::isfinite(share) ? ramp_colour(std::round(share * shades) / shades) : "#bbb";
    paths[shade] += fmt::format("M{0:.1f} {2:.1f}H{1:.1f}V{3:.1f}H{0:.1f}Z", x0, x1, y0, y1);
  };
  for (std::size_t cell = 0; cell < map.values.size(); ++cell) {
    const std::size_t i = cell % map.x.size();
    const std::size_t j = cell / map.x.size();
    fill(colour.share(map.values[cell]), canvas.across(across[i]), canvas.across(across[i + 1]),
         canvas.up(up[j]), canvas.up(up[j + 1]));
  }
  for (int i = 0; i < shades; ++i) {
    fill((i + 0.25) / shades, canvas.right + 14, canvas.right + 26, canvas.up(1.0 * i / shades),
         canvas.up((i + 1.0) / shades));
  }
  for (const auto& [shade, path] : paths) {
    canvas.body +=
        fmt::format(R"(<path d="{}" fill="{}" shape-rendering="crispEdges"/>)", path, shade);
  }
  for (std::size_t i = 0; i < map.contours.size(); ++i) {
    add_contour(canvas, map, map.contours[i], xs, ys, i);
  }
  for (const Callout& callout : map.callouts) {
    canvas.call_out(callout, xs, ys);
  }
  for (const Tick& tick : colour.ticks()) {
    canvas.stroke(
        fmt::format("M{:.1f} {:.1f}h3", canvas.right + 26, canvas.up(colour.share(tick.value))),
        "#333");
    canvas.text(canvas.right + 31, canvas.up(colour.share(tick.value)) + 4, "start", tick.label);
  }
  canvas.upright_label(canvas.right + 48 + width_of(colour), colour_label);
  rows.empty() ? canvas.y_axis(ys, y_label, false) : canvas.row_labels(rows, y_label);
  return canvas.finish(xs, map.x_label);
}

}  // namespace episweep

#include "host/report/plots.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <map>
#include <string_view>

#include "host/report/markup.hpp"
#include "host/report/scale.hpp"

namespace episweep {
namespace {

/// From Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
constexpr std::array<std::string_view, most_series> colours{"#0072b2", "#d55e00", "#009e73",
                                                            "#cc79a7", "#e69f00", "#000000"};
constexpr std::array<std::string_view, most_series> dashes{"none",    "7 3", "2 2",
                                                           "9 3 2 3", "4 4", "12 3"};

constexpr double picture_width = 480;
constexpr double line_height = 15;
constexpr double character_width = 6.8;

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

double width_of(const Names& labels) {
  std::size_t longest = 0;
  for (const auto& label : labels) {
    longest = std::max(longest, character_count(label));
  }
  return character_width * static_cast<double>(longest);
}

double width_of(const Scale& scale) {
  Names labels;
  std::ranges::transform(scale.ticks(), std::back_inserter(labels), &Tick::label);
  return width_of(labels);
}

/// A picture with a frame for the data, whose place the caller settles before drawing in it.
struct Canvas {
  double left = 0;
  double right = picture_width - 28;
  double top = 12;
  double height = 240;
  std::string body;

  [[nodiscard]] double bottom() const { return top + height; }
  [[nodiscard]] double across(double share) const { return left + share * (right - left); }
  [[nodiscard]] double up(double share) const { return bottom() - share * height; }

  void text(double x, double y, std::string_view anchor, std::string_view words) {
    body += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                        escaped(words));
  }

  void stroke(std::string_view path, std::string_view colour, double width = 1,
              std::string_view dash = "none") {
    body += fmt::format(
        R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>)", path,
        colour, width, dash);
  }

  void dot(double x, double y, std::size_t series, bool hollow = false) {
    body += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="3" fill="{}" stroke="{}"/>)", x, y,
                        hollow ? "#fff" : colours.at(series), colours.at(series));
  }

  /// Above the frame, which it moves down.
  void legend(const std::vector<PlotSeries>& series, bool lines) {
    double x = left;
    for (std::size_t i = 0; i < series.size() && series.size() > 1; ++i) {
      const std::string label = shortened(series[i].label, 40);
      const double width = 44 + width_of({label});
      top += x > left && x + width > picture_width ? line_height : 0;
      x = x + width > picture_width ? left : x;
      stroke(fmt::format("M{:.1f} {}h22", x, top), colours.at(i), 2, lines ? dashes.at(i) : "none");
      if (!lines) {
        dot(x + 11, top, i, i % 2 == 1);
      }
      text(x + 27, top + 4, "start", label);
      x += width;
    }
    top += series.size() > 1 ? 18 : 0;
  }

  void upright_label(double x, const Names& lines) {
    for (const auto& line : lines) {
      body += fmt::format(
          R"svg(<text transform="translate({:.1f} {:.1f})rotate(-90)" text-anchor="middle">{}</text>)svg",
          x, up(0.5), escaped(line));
      x += line_height;
    }
  }

  void y_axis(const Scale& scale, const Names& label, bool grid) {
    for (const Tick& tick : scale.ticks()) {
      const double y = up(scale.share(tick.value));
      stroke(fmt::format("M{:.1f} {:.1f}H{:.1f}", left, y, grid ? right : left), "#e6e6e6");
      stroke(fmt::format("M{:.1f} {:.1f}h-4", left, y), "#333");
      text(left - 7, y + 4, "end", tick.label);
    }
    upright_label(14, label);
  }

  /// As many as fit.
  void row_labels(const Names& rows, const Names& label) {
    const auto count = static_cast<double>(rows.size());
    const auto every = static_cast<std::size_t>(std::ceil(count * line_height / height));
    for (std::size_t row = 0; row < rows.size(); row += every) {
      const double y = up((static_cast<double>(row) + 0.5) / count);
      stroke(fmt::format("M{:.1f} {:.1f}h-4", left, y), "#333");
      text(left - 7, y + 4, "end", rows[row]);
    }
    upright_label(14, label);
  }

  /// Adds the x axis, and returns the picture.
  std::string finish(const Scale& scale, const std::string& label) {
    stroke(fmt::format("M{:.1f} {:.1f}V{:.1f}H{:.1f}", left, top, bottom(), right), "#333");
    const bool crowded =
        (width_of(scale) + 8) * static_cast<double>(scale.ticks().size() - 1) > right - left;
    for (std::size_t i = 0; i < scale.ticks().size(); ++i) {
      const double x = across(scale.share(scale.ticks()[i].value));
      stroke(fmt::format("M{:.1f} {:.1f}v4", x, bottom()), "#333");
      text(x, bottom() + 17, "middle", crowded && i % 2 == 1 ? "" : scale.ticks()[i].label);
    }
    double y = bottom() + 21;
    for (const auto& line :
         wrapped(label, static_cast<std::size_t>((right - left + 20) / character_width), 2)) {
      text(across(0.5), y += line_height, "middle", line);
    }
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1:.0f}" viewBox="0 0 {0} {1:.0f}" role="img" )"
        R"(font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222"><rect width="100%" height="100%" fill="#fff"/>{2}</svg>)",
        picture_width, y + 8, body);
  }
};

std::vector<double> all_values(const std::vector<PlotSeries>& series) {
  std::vector<double> values;
  for (const PlotSeries& one : series) {
    for (const Estimate& point : one.points) {
      values.insert(values.end(), {point.value, point.low, point.high});
    }
  }
  return values;
}

double margin_for(const Scale& scale, const Names& label) {
  return 16 + line_height * static_cast<double>(label.size()) + width_of(scale);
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
  const Scale xs = Scale::across(plot.x, plot.calendar);
  const Scale ys(all_values(plot.series), true);
  const Names y_label = wrapped(plot.y_label, 35, 3);
  Canvas canvas;
  canvas.left = margin_for(ys, y_label);
  canvas.legend(plot.series, true);
  canvas.y_axis(ys, y_label, true);
  const auto place = [&](std::size_t i, double y) {
    return fmt::format("{:.1f} {:.1f} ", canvas.across(xs.share(plot.x[i])),
                       canvas.up(ys.share(y)));
  };
  for (std::size_t s = 0; s < plot.series.size(); ++s) {
    const std::vector<Estimate>& points = plot.series[s].points;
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
                     s);
        }
      }
      if (!lows.empty() && highs != line) {
        canvas.body += fmt::format(R"(<path d="{}{}Z" fill="{}" fill-opacity="0.16"/>)", highs,
                                   lows, colours.at(s));
      }
      if (end > first) {
        canvas.stroke(line, colours.at(s), 2, dashes.at(s));
      }
    }
  }
  return canvas.finish(xs, plot.x_label);
}

std::string svg_of(const IntervalPlot& plot) {
  std::vector<double> values = all_values(plot.series);
  values.insert(values.end(), plot.from_zero ? 1 : 0, 0);
  const Scale xs(values, true);
  Names labels;
  for (const auto& category : plot.categories) {
    labels.push_back(shortened(category, 26));
  }
  const auto series = static_cast<double>(plot.series.size());
  const double row = 14 + 8 * series;
  Canvas canvas;
  canvas.left = std::max(16 + width_of(labels), 40.0);
  canvas.height = row * static_cast<double>(labels.size());
  canvas.legend(plot.series, false);
  for (const Tick& tick : xs.ticks()) {
    canvas.stroke(fmt::format("M{:.1f} {}v{}", canvas.across(xs.share(tick.value)), canvas.top,
                              canvas.height),
                  tick.value == 0 ? "#888" : "#e6e6e6");
  }
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const double middle = canvas.top + row * (static_cast<double>(i) + 0.5);
    canvas.text(canvas.left - 7, middle + 4, "end", labels[i]);
    for (std::size_t s = 0; s < plot.series.size(); ++s) {
      const Estimate& point = plot.series[s].points[i];
      const double y = middle + 8 * (static_cast<double>(s) - (series - 1) / 2);
      if (point.high - point.low < 1e300) {
        canvas.stroke(fmt::format("M{:.1f} {:.1f}H{:.1f}", canvas.across(xs.share(point.low)), y,
                                  canvas.across(xs.share(point.high))),
                      colours.at(s), 2);
      }
      if (std::abs(point.value) < 1e300) {
        canvas.dot(canvas.across(xs.share(point.value)), y, s, s % 2 == 1);
      }
    }
  }
  return canvas.finish(xs, plot.x_label);
}

std::string svg_of(const HeatMap& map) {
  constexpr int shades = 64;
  const Scale xs = Scale::across(map.x, map.calendar);
  const Scale ys(map.y, false, looks_geometric(map.y));
  const Scale colour(map.colour_range.empty() ? map.values : map.colour_range, false);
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

// What all plots are drawn on: a frame, its axes and a legend.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <string>
#include <string_view>

#include "host/report/markup.hpp"
#include "host/report/plots.hpp"
#include "host/report/scale.hpp"

namespace episweep {

/// From Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
constexpr std::array<std::string_view, most_series + 1> colours{
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000", "#777777"};
constexpr std::array<std::string_view, most_series + 1> dashes{"none", "7 3",  "2 2", "9 3 2 3",
                                                               "4 4",  "12 3", "none"};

constexpr double picture_width = 480;
constexpr double line_height = 15;
constexpr double character_width = 6.8;

inline double width_of(const Names& labels) {
  std::size_t longest = 0;
  for (const auto& label : labels) {
    longest = std::max(longest, character_count(label));
  }
  return character_width * static_cast<double>(longest);
}

inline double width_of(const Scale& scale) {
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

  void dot(double x, double y, std::size_t series, bool hollow = false, double radius = 3) {
    body += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}" fill="{}" stroke="{}"/>)", x, y,
                        radius, hollow ? "#fff" : colours.at(series), colours.at(series));
  }

  /// With a white edge, so that it can be read over lines and colours. It is kept within the frame.
  void note(double x, double y, std::string_view words) {
    const double half = width_of({std::string(words)}) / 2;
    body += fmt::format(
        R"(<text x="{:.1f}" y="{:.1f}" text-anchor="middle" stroke="#fff" stroke-width="4" stroke-linejoin="round" paint-order="stroke">{}</text>)",
        std::max(std::min(x, right - half), left + half + 3), std::clamp(y, top + 11, bottom() - 4),
        escaped(words));
  }

  void call_out(const Callout& callout, const Scale& xs, const Scale& ys) {
    const double x = across(xs.share(callout.at.x));
    const double y = up(ys.share(callout.at.y));
    body += fmt::format(
        R"(<circle cx="{:.1f}" cy="{:.1f}" r="4" fill="#fff" stroke="#000" stroke-width="1.5"/>)",
        x, y);
    const std::string text = shortened(callout.text, 30);
    const double half = width_of({text}) / 2 + 6;
    note(x + 2 * half < right ? x + half : x - half, y < top + 20 ? y + 17 : y - 7, text);
  }

  /// A dotted line across the frame, at a level to compare with.
  void rule(const Scale& scale, double level) {
    if (const double share = scale.share(level); share >= 0 && share <= 1) {
      stroke(fmt::format("M{:.1f} {:.1f}H{:.1f}", left, up(share), right), "#333", 1, "2 3");
    }
  }

  /// Above the frame, which it moves down. `key` draws an item's sample, 22 wide, from a point.
  template <class Key>
  void legend(const Names& labels, Key key) {
    double x = left;
    for (std::size_t i = 0; i < labels.size() && labels.size() > 1; ++i) {
      const std::string label = shortened(labels[i], 40);
      const double width = 44 + width_of({label});
      top += x > left && x + width > picture_width ? line_height : 0;
      x = x + width > picture_width ? left : x;
      key(i, x, top);
      text(x + 27, top + 4, "start", label);
      x += width;
    }
    top += labels.size() > 1 ? 18 : 0;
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
    return svg_of(picture_width, y + 8);
  }

  [[nodiscard]] std::string svg_of(double width, double whole_height) const {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1:.0f}" viewBox="0 0 {0} {1:.0f}" role="img" )"
        R"(font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222"><rect width="100%" height="100%" fill="#fff"/>{2}</svg>)",
        width, whole_height, body);
  }
};

inline double margin_for(const Scale& scale, const Names& label) {
  return 16 + line_height * static_cast<double>(label.size()) + width_of(scale);
}

}  // namespace episweep

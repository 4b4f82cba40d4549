#include <numeric>

#include "host/report/canvas.hpp"

namespace episweep {
namespace {

/// Specks differ in shape as well as colour: a dot, a cross, a plus, a diamond and a square.
constexpr std::array<std::string_view, most_series> speck_shapes{"h0",
                                                                 "m-2-2 4 4m0-4-4 4",
                                                                 "m-2.5 0h5m-2.5-2.5v5",
                                                                 "m-2.5 0 2.5-2.5 2.5 2.5-2.5 2.5z",
                                                                 "m-2-2h4v4h-4z",
                                                                 "h0"};

/// The spots are places on the canvas.
void draw_trace(Canvas& canvas, const Trace& trace, const std::vector<Spot>& spots) {
  using Style = Trace::Style;
  const std::string_view colour = colours.at(trace.colour);
  std::string path;
  for (const auto& [x, y] : spots) {
    if (trace.style == Style::dots || trace.style == Style::rings) {
      canvas.dot(x, y, trace.colour, trace.style == Style::rings);
    } else if (trace.style == Style::specks) {
      path += fmt::format("M{:.1f} {:.1f}{}", x, y, speck_shapes.at(trace.colour));
    } else {
      path += fmt::format("{}{:.1f} {:.1f}", path.empty() ? "M" : " ", x, y);
    }
  }
  if (path.empty()) {
    return;
  }
  if (trace.style == Style::specks) {
    canvas.body += fmt::format(
        R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-opacity="0.65" stroke-linecap="round"/>)",
        path, colour, speck_shapes.at(trace.colour) == "h0" ? 3 : 1);
  } else if (trace.style == Style::area) {
    canvas.body += fmt::format(R"(<path d="{}Z" fill="{}" fill-opacity="0.22"/>)", path, colour);
  } else {
    canvas.stroke(path, colour, 2, trace.style == Style::dashed ? "6 4" : "none");
  }
}

std::vector<Spot> key_of(Trace::Style style, double x, double y) {
  if (style == Trace::Style::area) {
    return {{x, y - 5}, {x + 22, y - 5}, {x + 22, y + 5}, {x, y + 5}};
  }
  if (style == Trace::Style::specks) {
    return {{x + 5, y + 2}, {x + 11, y - 2}, {x + 17, y + 1}};
  }
  const bool is_line = style == Trace::Style::line || style == Trace::Style::dashed;
  return is_line ? std::vector<Spot>{{x, y}, {x + 22, y}} : std::vector<Spot>{{x + 11, y}};
}

/// The two axes, and the part of each sloping line that lies within the frame.
void draw_origin(Canvas& canvas, const std::vector<double>& slopes, const Scale& xs,
                 const Scale& ys) {
  const auto line = [&](Spot from, Spot to) {
    return fmt::format("M{:.1f} {:.1f} {:.1f} {:.1f}", canvas.across(xs.share(from.x)),
                       canvas.up(ys.share(from.y)), canvas.across(xs.share(to.x)),
                       canvas.up(ys.share(to.y)));
  };
  canvas.stroke(line({xs.low(), 0}, {xs.high(), 0}) + line({0, ys.low()}, {0, ys.high()}), "#888");
  for (const double slope : slopes) {
    const double from = slope > 0 ? std::max(xs.low(), ys.low() / slope) : xs.low();
    const double to = slope > 0 ? std::min(xs.high(), ys.high() / slope) : xs.high();
    canvas.stroke(line({from, slope * from}, {to, slope * to}), "#333", 1, "2 3");
  }
}

struct Box {
  Spot centre;
  Spot half;

  [[nodiscard]] double overlap(const Box& other) const {
    return std::max(half.x + other.half.x - std::abs(centre.x - other.centre.x), 0.0) *
           std::max(half.y + other.half.y - std::abs(centre.y - other.centre.y), 0.0);
  }
};

/// Each name takes the place around its mark that covers the least of the marks and other names.
void draw_tags(Canvas& canvas, const std::vector<Tag>& tags, const Scale& xs, const Scale& ys) {
  std::vector<Box> taken;
  for (const Tag& tag : tags) {
    const Spot at{canvas.across(xs.share(tag.at.x)), canvas.up(ys.share(tag.at.y))};
    taken.push_back({at, {5, 5}});
    canvas.dot(at.x, at.y, tag.colour, tag.is_hollow, 4.5);
  }
  for (std::size_t i = 0; i < tags.size(); ++i) {
    const std::string text = shortened(tags[i].text, 30);
    const Spot half{width_of({text}) / 2, 7};
    std::vector<Box> places;
    for (const double rise : {-12, 13, 0, -26, 27}) {
      for (const double side : {1, -1}) {
        places.push_back(
            {{std::clamp(taken[i].centre.x + side * (half.x + 4), canvas.left + half.x + 3,
                         canvas.right - half.x),
              std::clamp(taken[i].centre.y + rise, canvas.top + 7, canvas.bottom() - 8)},
             half});
      }
    }
    const Box best = std::ranges::min(places, {}, [&](const Box& place) {
      return std::transform_reduce(taken.begin(), taken.end(), 0.0, std::plus{},
                                   [&](const Box& other) { return place.overlap(other); });
    });
    taken.push_back(best);
    canvas.body += fmt::format(R"(<g fill="{}">)", colours.at(tags[i].colour));
    canvas.note(best.centre.x, best.centre.y + 4, text);
    canvas.body += "</g>";
  }
}

}  // namespace

std::string svg_of(const TracePlot& plot) {
  const auto is_drawn = [&](const Spot& spot) {
    return std::abs(spot.x) < 1e300 && std::abs(spot.y) < 1e300 &&
           (!plot.logarithmic_x || spot.x > 0);
  };
  std::vector<double> across;
  std::vector<double> up;
  Names labels;
  std::vector<const Trace*> keys;
  for (const Trace& trace : plot.traces) {
    for (const Spot& spot : trace.spots) {
      across.insert(across.end(), is_drawn(spot) ? 1 : 0, spot.x);
      up.insert(up.end(), is_drawn(spot) ? 1 : 0, spot.y);
    }
    if (!trace.label.empty() && !trace.spots.empty() &&
        std::ranges::count(labels, trace.label) == 0) {
      labels.push_back(trace.label);
      keys.push_back(&trace);
    }
  }
  if (across.empty()) {
    return "";
  }
  across.insert(across.end(), plot.has_origin ? 1 : 0, 0);
  up.insert(up.end(), plot.has_origin ? 1 : 0, 0);
  const Scale xs = plot.calendar.start ? Scale::across(across, plot.calendar)
                                       : Scale(across, !plot.tags.empty(), plot.logarithmic_x);
  const Scale ys(up, true);
  const Names y_label = wrapped(plot.y_label, 35, 3);
  Canvas canvas;
  canvas.left = margin_for(ys, y_label);
  canvas.legend(labels, [&](std::size_t i, double x, double y) {
    draw_trace(canvas, *keys[i], key_of(keys[i]->style, x, y));
  });
  canvas.y_axis(ys, y_label, true);
  if (plot.has_origin) {
    draw_origin(canvas, plot.slopes, xs, ys);
  }
  for (const Trace& trace : plot.traces) {
    std::vector<Spot> spots;
    for (const Spot& spot : trace.spots) {
      if (is_drawn(spot)) {
        spots.push_back({canvas.across(xs.share(spot.x)), canvas.up(ys.share(spot.y))});
      }
    }
    draw_trace(canvas, trace, spots);
  }
  for (const Callout& callout : plot.callouts) {
    if (is_drawn(callout.at)) {
      canvas.call_out(callout, xs, ys);
    }
  }
  draw_tags(canvas, plot.tags, xs, ys);
  return canvas.finish(xs, plot.x_label);
}

}  // namespace episweep

#include "host/report/canvas.hpp"

namespace episweep {
namespace {

/// Specks differ in shape as well as colour: a dot, a cross, a plus, and two strokes.
constexpr std::array<std::string_view, most_series> speck_shapes{
    "h0", "m-2-2 4 4m0-4-4 4", "m-2.5 0h5m-2.5-2.5v5", "m0-3v6", "m-2 2 4-4", "h0"};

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
  const Scale xs = plot.calendar.start ? Scale::across(across, plot.calendar)
                                       : Scale(across, false, plot.logarithmic_x);
  const Scale ys(up, true);
  const Names y_label = wrapped(plot.y_label, 35, 3);
  Canvas canvas;
  canvas.left = margin_for(ys, y_label);
  canvas.legend(labels, [&](std::size_t i, double x, double y) {
    draw_trace(canvas, *keys[i], key_of(keys[i]->style, x, y));
  });
  canvas.y_axis(ys, y_label, true);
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
  return canvas.finish(xs, plot.x_label);
}

}  // namespace episweep

#include "host/report/canvas.hpp"

namespace episweep {
namespace {

constexpr double row_height = 26;

void add_bar(Canvas& canvas, double from, double to, double middle, double height,
             std::size_t side) {
  canvas.body += fmt::format(R"(<path d="M{:.1f} {:.1f}H{:.1f}v{:.1f}H{:.1f}Z" fill="{}"/>)", from,
                             middle - height / 2, to, height, from, colours.at(side));
}

/// With room at both ends for the notes, in a frame of this width.
Scale scale_of(const Tornado& plot, double width) {
  std::vector<double> values{plot.centre};
  Names notes;
  for (const Tornado::Row& row : plot.rows) {
    std::ranges::copy_if(row.values, std::back_inserter(values),
                         [](double value) { return std::abs(value) < 1e300; });
    notes.insert(notes.end(), row.notes.begin(), row.notes.end());
  }
  const auto [least, most] = std::ranges::minmax(values);
  const double share = std::min((width_of(notes) + 6) / width, 0.3);
  const double room = (most - least) * share / (1 - 2 * share);
  return {std::array{least - room, most + room}, false};
}

}  // namespace

std::string svg_of(const Tornado& plot) {
  Names labels;
  for (const Tornado::Row& row : plot.rows) {
    labels.push_back(shortened(row.label, 26));
  }
  Canvas canvas;
  canvas.left = std::max(12 + width_of(labels), 40.0) + 4;
  canvas.height = row_height * static_cast<double>(labels.size());
  const Scale xs = scale_of(plot, canvas.right - canvas.left);
  canvas.legend({"Low value", "High value"}, [&](std::size_t side, double x, double y) {
    add_bar(canvas, x, x + 22, y, 10, side);
  });
  const double centre = canvas.across(xs.share(plot.centre));
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const Tornado::Row& row = plot.rows[i];
    const double middle = canvas.top + row_height * (static_cast<double>(i) + 0.5);
    canvas.text(canvas.left - 7, middle + 4, "end", labels[i]);
    // Two bars on one side of the centre share the row.
    const bool overlap = (row.values[0] < plot.centre) == (row.values[1] < plot.centre);
    for (std::size_t side = 0; side < 2; ++side) {
      if (std::abs(row.values.at(side)) < 1e300) {
        const double end = canvas.across(xs.share(row.values.at(side)));
        const double y = middle + (overlap ? 11 * static_cast<double>(side) - 5.5 : 0);
        const bool leftwards = row.values.at(side) < plot.centre;
        add_bar(canvas, centre, end, y, overlap ? 9 : 16, side);
        canvas.text(end + (leftwards ? -4 : 4), y + 4, leftwards ? "end" : "start",
                    row.notes.at(side));
      }
    }
  }
  canvas.stroke(fmt::format("M{:.1f} {}v{}", centre, canvas.top, canvas.height), "#333");
  return canvas.finish(xs, plot.x_label);
}

}  // namespace episweep

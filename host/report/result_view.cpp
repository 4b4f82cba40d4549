#include "host/report/result_view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "host/analysis/order.hpp"
#include "host/run/describe.hpp"
#include "host/support/options.hpp"
#include "kernels/launch.hpp"

namespace episweep {

std::vector<std::uint64_t> thinned(std::uint64_t count, std::size_t most) {
  const std::uint64_t kept = std::min<std::uint64_t>(count, most);
  std::vector<std::uint64_t> places(kept);
  for (std::uint64_t i = 1; i < kept; ++i) {
    places[i] = (i * (count - 1) + (kept - 1) / 2) / (kept - 1);
  }
  return places;
}

ResultView::ResultView(const ResultFile& studied, const StatisticsBackend& given,
                       const std::vector<Span>& conditions)
    : results(studied),
      description(results.description()),
      backend(given),
      sweep(recorded_sweep(description)),
      labels(description, conditions),
      points(results),
      reader(results, given) {
  std::map<std::size_t, std::uint64_t> held;
  for (const auto& condition : labels.other_conditions()) {
    const AxisPosition at = points.locate(condition);
    if (!held.try_emplace(at.axis, at.position).second) {
      throw InputError("a report holds an axis at one value; give one " + option("where") +
                       " for each axis");
    }
  }
  for (std::size_t axis = 0; axis < description.axes.size(); ++axis) {
    const ResultAxis& about = description.axes[axis];
    if (about.size > 1 && !held.contains(axis)) {
      free.push_back(axis);
      numeric.insert(numeric.end(), about.labels.empty() ? 1 : 0, axis);
    }
    const std::uint64_t usual = about.labels.empty() ? about.size / 2 : 0;
    centre = points.moved(centre, {axis, held.contains(axis) ? held[axis] : usual});
  }
}

AxisPoints ResultView::axis_points(std::size_t axis, std::size_t most) const {
  const ResultAxis& about = description.axes[axis];
  AxisPoints found;
  if (!about.labels.empty()) {
    found.positions = thinned(std::min<std::uint64_t>(about.size, most), most);
    return found;
  }
  std::map<double, std::uint64_t> sorted;
  for (const std::uint64_t position : thinned(about.size, most)) {
    sorted[results.coordinates(axis, {position, 1})[0]] = position;
  }
  for (const auto& [value, position] : sorted) {
    found.positions.push_back(position);
    found.values.push_back(value);
  }
  return found;
}

Contrast ResultView::contrast(std::size_t most, std::optional<std::size_t> except) const {
  const auto axis = std::ranges::find_if(free, [&](std::size_t one) { return one != except; });
  if (axis == free.end()) {
    return {{}, {{"", centre}}};
  }
  const ResultAxis& about = description.axes[*axis];
  Contrast found{{*axis}, {}};
  const AxisPoints chosen =
      axis_points(*axis, about.labels.empty() && about.size > most
                             ? std::min<std::size_t>(most, description.has_samples() ? 3 : 5)
                             : most);
  int digits = 4;
  const auto look_alike = [&](double a, double b) {
    return readable(a, digits) == readable(b, digits);
  };
  while (digits < 17 &&
         std::ranges::adjacent_find(chosen.values, look_alike) != chosen.values.end()) {
    ++digits;
  }
  for (std::size_t i = 0; i < chosen.positions.size(); ++i) {
    found.points.emplace_back(
        about.labels.empty() ? about.name + " = " + number_words(sweep, chosen.values[i], digits)
                             : about.labels[i],
        points.moved(centre, {*axis, chosen.positions[i]}));
  }
  return found;
}

std::string ResultView::held_text(const std::vector<std::size_t>& varied) const {
  const std::string place = points.place(centre, varied);
  return place.empty() ? "" : " At " + place + ".";
}

bool ResultView::is_call_of(std::size_t column, std::string_view function) const {
  const Syntax& expression = output_of(column).expression;
  return expression.kind == Syntax::Kind::call && expression.text == function;
}

ResultView::Band ResultView::unclipped_band(Quantity quantity) {
  LazyColumn values = reader.of(quantity);
  values.count = is_oneway() ? 1 : values.count;
  const auto moments = values.moments(backend);
  const double present = moments.count;
  double solved = present;
  if (present < static_cast<double>(values.count)) {
    const auto known = reader.solved_among(quantity.point, values.count);
    solved = known ? static_cast<double>(*known) : present;
  }
  const bool has_late = solved > present && is_call_of(quantity.column, "first_time");
  const double ranked = has_late ? solved : present;
  const std::array levels{0.5, 0.025, 0.975};
  std::array among_present = levels;
  for (double& level : among_present) {
    level = has_late ? std::min(level * (ranked - 1) / std::max(present - 1, 1.0), 1.0) : level;
  }
  const Syntax::Kind kind = output_of(quantity.column).expression.kind;
  const bool is_share = values.count > 1 && present > 0 &&
                        (kind == Syntax::Kind::comparison || kind == Syntax::Kind::logic);
  std::vector<double> found =
      is_share ? std::vector(3, moments.mean) : quantiles(backend, values, among_present);
  for (std::size_t i = 0; has_late && i < levels.size(); ++i) {
    found[i] = levels.at(i) * (ranked - 1) > present - 1 ? HUGE_VAL : found[i];
  }
  if (values.count > 1 && ranked > 0) {
    const auto count = static_cast<std::uint64_t>(ranked);
    fewest_drawn_ = most_drawn_ == 0 ? count : std::min(fewest_drawn_, count);
    most_drawn_ = std::max(most_drawn_, count);
    (is_share ? has_shares_ : has_medians_) = true;
  }
  return {{found[0], found[1], found[2]}, solved > present ? present / solved : 1};
}

Estimate ResultView::band(Quantity quantity) {
  const Estimate found = unclipped_band(quantity).estimate;
  if (!std::isinf(found.high)) {
    return found;
  }
  has_late_times_ = true;
  const double never = std::nan("");
  return std::isinf(found.value) ? Estimate{never, never, never}
                                 : Estimate{found.value, found.low, sweep.problem.end};
}

std::string ResultView::band_in_words(Quantity quantity) {
  const auto [found, share] = unclipped_band(quantity);
  const auto text = [&](double x, int digits) {
    return std::isinf(x) ? "over " + number_words(sweep, sweep.problem.end)
                         : number_words(sweep, x, digits);
  };
  std::string words = found.low < found.high && !std::isinf(found.value)
                          ? fmt::format("{} ({} to {})", text(found.value, 4), text(found.low, 4),
                                        text(found.high, 4))
                          : capitalised(text(found.value, 6));
  if (share < 1 && description.samples > 1) {
    words += fmt::format("; {}% {}", readable(100 * share, share > 0.99 ? 6 : 2),
                         is_call_of(quantity.column, "first_time") ? "reach it" : "have a value");
  }
  return words;
}

const char* ResultView::row_noun() const {
  return description.replicates == 1 ? "sample" : description.draws() > 1 ? "row" : "replicate";
}

std::string ResultView::band_text(bool with_interval) {
  const std::uint64_t most = std::exchange(most_drawn_, 0);
  const std::string late =
      std::exchange(has_late_times_, false)
          ? fmt::format(" Nothing is drawn where {} has not come by the end, at {}{}.",
                        most == 0 ? "the time" : "the median",
                        number_words(sweep, sweep.problem.end),
                        most > 0 && with_interval ? ", and bands are cut off there" : "")
          : "";
  const bool has_shares = std::exchange(has_shares_, false);
  const bool has_medians = std::exchange(has_medians_, false);
  if (most == 0) {
    return (is_oneway() ? " The sampled parameters are at their medians." : "") + late;
  }
  const std::string rows =
      (fewest_drawn_ < most ? count_text(fewest_drawn_) + " to " : "") + counted(most, row_noun());
  if (!has_medians) {
    return " The share of " + rows + " in which it holds.";
  }
  return fmt::format(" Median{} of {}.{}{}", with_interval ? " and central 95%" : "", rows,
                     has_shares ? " A condition has the share in which it holds." : "", late);
}

AxisPoints ResultView::time_points(std::size_t column, std::size_t most) const {
  const std::uint64_t first =
      calls(output_of(column).expression, "incidence") && description.times > 1 ? 1 : 0;
  const std::vector<double> all = results.times();
  AxisPoints found{thinned(description.times - first, most), {}};
  for (std::uint64_t& position : found.positions) {
    found.values.push_back(all[position += first]);
  }
  return found;
}

const Axis& ResultView::grid_axis(std::size_t axis) const {
  return sweep.design.grid.at(axis - sweep.design.first_grid_axis());
}

Words ResultView::axis_words(std::size_t axis) const {
  return words_for(sweep, description.axes[axis].name);
}

std::vector<std::vector<std::size_t>> ResultView::datasets(Role role) const {
  std::vector<std::vector<std::size_t>> found;
  for (const std::size_t column : labels.allowed(description.columns_of(role))) {
    if (found.empty() ||
        description.columns[found.back()[0]].dataset() != description.columns[column].dataset()) {
      found.emplace_back();
    }
    found.back().push_back(column);
  }
  return found;
}

std::string ResultView::column_name(std::size_t column) const {
  const Column& about = description.columns[column];
  return about.array.empty()
             ? about.name
             : about.array + "[" + joined(labels.cells(column, about.indices)) + "]";
}

const Output& ResultView::output_of(std::size_t column) const {
  const Role role = description.columns[column].role;
  return (role == Role::output
              ? sweep.problem.outputs
              : sweep.problem.trajectories)[column - description.columns_of(role)[0]];
}

Words ResultView::array_words(std::size_t column) const {
  Words words = words_for(sweep, output_of(column), description.columns[column].dataset());
  words.is_logarithmic = logarithmic.contains(column);
  return words;
}

Words ResultView::column_words(std::size_t column) const {
  Words words = words_for(sweep, output_of(column), column_name(column));
  words.is_logarithmic = logarithmic.contains(column);
  return words;
}

}  // namespace episweep

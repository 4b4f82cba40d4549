#include "host/report/study.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/analysis/order.hpp"
#include "host/run/describe.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// The word after "Time in" in a model's comments.
std::string time_unit_of(const std::string& model) {
  for (const std::string_view words : {"Time in ", "time in ", "Time is in "}) {
    if (const std::size_t at = model.find(words); at != std::string::npos) {
      const std::size_t from = at + words.size();
      const std::string unit =
          model.substr(from, model.find_first_not_of("abcdefghijklmnopqrstuvwxyz", from) - from);
      if (unit.ends_with('s') && unit.size() < 20) {
        return unit;
      }
    }
  }
  return "";
}

}  // namespace

std::vector<std::uint64_t> thinned(std::uint64_t count, std::size_t most) {
  const std::uint64_t kept = std::min<std::uint64_t>(count, most);
  std::vector<std::uint64_t> places(kept);
  for (std::uint64_t i = 1; i < kept; ++i) {
    places[i] = (i * (count - 1) + (kept - 1) / 2) / (kept - 1);
  }
  return places;
}

Study::Study(const Results& studied, const StatisticsBackend& given,
             const std::vector<Span>& conditions)
    : results(studied),
      description(results.description()),
      backend(given),
      sweep(recorded_sweep(description)),
      labels(description, conditions),
      points(results),
      reader(results, given),
      time_unit_(description.calendar.start ? "days since " + description.calendar.start->text()
                                            : time_unit_of(description.origin.model)) {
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

AxisPoints Study::axis_points(std::size_t axis, std::size_t most) const {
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

Contrast Study::contrast(std::size_t most, std::optional<std::size_t> except) const {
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
  for (std::size_t i = 0; i < chosen.positions.size(); ++i) {
    found.points.emplace_back(about.labels.empty()
                                  ? fmt::format("{} = {:.6g}", about.name, chosen.values[i])
                                  : about.labels[i],
                              points.moved(centre, {*axis, chosen.positions[i]}));
  }
  return found;
}

std::string Study::held_text(const std::vector<std::size_t>& varied) const {
  const std::string place = points.place(centre, varied);
  return place.empty() ? "" : " At " + place + ".";
}

Estimate Study::band(Quantity quantity) {
  const std::vector<double> found =
      quantiles(backend, reader.of(quantity), std::array{0.5, 0.025, 0.975});
  return {found[0], found[1], found[2]};
}

std::string Study::band_text(Role role) const {
  const std::uint64_t samples = role == Role::trajectory
                                    ? description.keep.value_or(description.samples)
                                    : description.samples;
  return samples > 1 ? " Median and central 95% of " + counted(samples, "sample") + "." : "";
}

std::string Study::axis_label(std::size_t axis) const {
  const ResultAxis& about = description.axes[axis];
  return about.name + (about.description.empty() ? "" : ": " + about.description);
}

std::string Study::time_label() const {
  if (description.calendar.start) {
    return "date, starting " + description.calendar.start->text();
  }
  return time_unit_.empty() ? "time" : "time, " + time_unit_;
}

std::vector<std::vector<std::size_t>> Study::datasets(Role role) const {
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

std::string Study::column_name(std::size_t column) const {
  const Column& about = description.columns[column];
  return about.array.empty()
             ? about.name
             : about.array + "[" + joined(labels.cells(column, about.indices)) + "]";
}

std::string Study::array_label(std::size_t column) const {
  return description.columns[column].dataset() + meaning_of(column);
}

std::string Study::column_label(std::size_t column) const {
  return column_name(column) + meaning_of(column);
}

/// A reduction has the unit of the state that it reduces, or of time.
std::string Study::meaning_of(std::size_t column) const {
  const Column& about = description.columns[column];
  std::string meaning = about.description;
  const auto output = std::ranges::find(sweep.outputs, about.name, &Output::name);
  if (output != sweep.outputs.end() && output->expression.kind == Syntax::Kind::call &&
      !output->expression.operands.empty()) {
    const Syntax& call = output->expression;
    const Definition* reduced = call.operands[0].kind == Syntax::Kind::name
                                    ? sweep.model->find(call.operands[0].text)
                                    : nullptr;
    if (call.text.ends_with("_time")) {
      meaning += time_unit_.empty() ? "" : ", " + time_unit_;
    } else if (reduced != nullptr && !reduced->description.empty() &&
               std::ranges::count(Names{"final", "peak", "trough", "at"}, call.text) > 0) {
      meaning += ", " + reduced->description;
    }
  }
  return meaning.empty() ? "" : ": " + meaning;
}

}  // namespace episweep

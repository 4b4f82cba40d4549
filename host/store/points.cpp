#include "host/store/points.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <string_view>
#include <utility>

namespace episweep {

Points::Points(const ResultFile& results, const std::vector<Span>& conditions)
    : results_(results), description_(results.description()), allowed_(description_.axes.size()) {
  for (const auto& condition : conditions) {
    const AxisPosition at = locate(condition);
    allowed_[at.axis].insert(at.position);
  }
}

Names Points::axis_names() const {
  Names names;
  std::ranges::transform(description_.axes, std::back_inserter(names), &ResultAxis::name);
  return names;
}

std::size_t Points::axis_named(const Span& name) const {
  const Names names = axis_names();
  const std::string spelling = without_subscripts(normal_name(trimmed(name.text())));
  const auto found = std::ranges::find(names, spelling);
  Names indices;
  std::ranges::transform(description_.groups, std::back_inserter(indices), &ResultAxis::name);
  if (found == names.end()) {
    const std::string remedy =
        names.empty() ? "its sweep has no [grid] or [scenarios]" : suggestion(spelling, names);
    if (spelling == "sample" || spelling == "replicate") {
      name.fail(
          "this needs an axis of the grid or the scenarios, and cannot choose one " + spelling,
          "export them all, and choose by that column");
    }
    if (std::ranges::count(indices, spelling) > 0) {
      name.fail("'" + spelling + "' is an index of groups, and this needs an axis", remedy);
    }
    name.fail(
        "the result has no axis '" + spelling + "'",
        remedy + (indices.empty() ? "" : "; its groups are chosen by " + in_words(indices, "and")));
  }
  return static_cast<std::size_t>(found - names.begin());
}

AxisPosition Points::locate(const Span& condition) const {
  const std::size_t equals = condition.text().find('=');
  if (equals == std::string_view::npos) {
    condition.fail("expected AXIS=VALUE", "for example tau_1=0.5 or scenario=baseline");
  }
  const std::size_t axis = axis_named({condition.source, condition.offset, equals});
  const ResultAxis& about = description_.axes[axis];
  const Span value{condition.source, condition.offset + equals + 1, condition.length - equals - 1};
  if (!about.labels.empty()) {
    const auto found = std::ranges::find(about.labels, normal_name(trimmed(value.text())));
    if (found == about.labels.end()) {
      value.fail("there is no such scenario", suggestion(value.text(), about.labels));
    }
    return {axis, static_cast<std::uint64_t>(found - about.labels.begin())};
  }
  const auto date = iso_date(value);
  const auto wanted =
      date ? description_.calendar.time_of(*date, value) : parse_number(value.text());
  if (!wanted) {
    value.fail("this is not a number", "give one of the axis's values, with a decimal point");
  }
  AxisPosition nearest{axis, 0};
  double gap = std::numeric_limits<double>::infinity();
  constexpr std::uint64_t at_once = 65536;
  for (std::uint64_t first = 0; first < about.size; first += at_once) {
    const auto values = results_.coordinates(axis, {first, std::min(at_once, about.size - first)});
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::abs(values[i] - *wanted) < gap) {
        gap = std::abs(values[i] - *wanted);
        nearest.position = first + i;
      }
    }
  }
  // Ten digits, as a terminal shows them, are enough.
  if (gap > 1e-9 * std::abs(*wanted)) {
    value.fail(fmt::format("'{}' never takes this value", about.name),
               "the nearest is " + label(nearest));
  }
  return nearest;
}

std::string Points::label(AxisPosition at) const {
  const Names& names = description_.axes[at.axis].labels;
  return names.empty() ? number_text(results_.coordinates(at.axis, {at.position, 1})[0])
                       : names[at.position];
}

Names Points::labels(std::uint64_t point) const {
  Names texts;
  for (std::size_t axis = 0; axis < description_.axes.size(); ++axis) {
    texts.push_back(label({axis, description_.position(point, axis)}));
  }
  return texts;
}

std::string Points::place(std::uint64_t point, const std::vector<std::size_t>& except) const {
  Names parts;
  for (std::size_t axis = 0; axis < description_.axes.size(); ++axis) {
    if (std::ranges::count(except, axis) == 0) {
      parts.push_back(description_.axes[axis].name + " = " +
                      label({axis, description_.position(point, axis)}));
    }
  }
  return joined(parts);
}

std::uint64_t Points::moved(std::uint64_t point, AxisPosition to) const {
  std::uint64_t result = 0;
  for (std::size_t axis = 0; axis < description_.axes.size(); ++axis) {
    result = result * description_.axes[axis].size +
             (axis == to.axis ? to.position : description_.position(point, axis));
  }
  return result;
}

std::uint64_t Points::count() const {
  std::uint64_t total = 1;
  for (std::size_t axis = 0; axis < description_.axes.size(); ++axis) {
    total *= values_on(axis);
  }
  return total;
}

std::vector<Points> Points::split_by(const std::vector<std::size_t>& axes) const {
  std::vector<Points> groups{*this};
  for (const std::size_t axis : axes) {
    for (const Points& group : std::exchange(groups, {})) {
      for (std::uint64_t position = 0; position < description_.axes[axis].size; ++position) {
        if (group.allowed_[axis].empty() || group.allowed_[axis].contains(position)) {
          groups.emplace_back(group).allowed_[axis] = {position};
        }
      }
    }
  }
  return groups;
}

void Points::for_each(const std::function<void(std::uint64_t)>& visit) const {
  std::vector<std::vector<std::uint64_t>> listed;
  listed.reserve(allowed_.size());
  for (const auto& positions : allowed_) {
    listed.emplace_back(positions.begin(), positions.end());
  }
  const std::uint64_t all = count();
  for (std::uint64_t place = 0; place < all; ++place) {
    std::uint64_t point = 0;
    std::uint64_t stride = 1;
    std::uint64_t rest = place;
    for (std::size_t axis = listed.size(); axis-- > 0; rest /= values_on(axis)) {
      const std::uint64_t turn = rest % values_on(axis);
      point += stride * (listed[axis].empty() ? turn : listed[axis][turn]);
      stride *= description_.axes[axis].size;
    }
    visit(point);
  }
}

}  // namespace episweep

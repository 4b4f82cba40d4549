#include "host/sweep/axis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/support/limits.hpp"
#include "kernels/draws/inputs.hpp"

namespace episweep {
namespace {

/// Longer ranges are computed from the position, so that no axis has to be held in memory.
constexpr std::uint64_t longest_listed_range = 100'001;

/// A point that is a short decimal but for rounding becomes that decimal; 1/3 keeps all its digits.
double range_point(long double from, long double to, long double share, bool geometric) {
  const long double exact =
      geometric ? from * std::pow(to / from, share) : from + (to - from) * share;
  const long double noise =
      3e-16L * (geometric ? exact : std::abs(from) * (1 - share) + std::abs(to) * share);
  if (std::abs(exact) <= noise) {
    return 0;
  }
  const auto rounded = parse_number(fmt::format("{:.12g}", static_cast<double>(exact)));
  return rounded && std::abs(*rounded - exact) <= noise ? *rounded : static_cast<double>(exact);
}

/// How many points a step makes. As in R's seq, `to` moves back to the last of them.
std::uint64_t count_by_step(const Value& range, double from, double& to, std::uint64_t most) {
  const Value& given = *range.find("step");
  for (const char* other : {"count", "log"}) {
    if (range.find(other) != nullptr && range.find(other)->literal != "false") {
      given.key_span.fail(fmt::format("'step' does not go with '{}'", other), "remove one of them");
    }
  }
  const double step = std::abs(given.number());
  if (step == 0 || (given.number() < 0 && to > from)) {
    given.span.fail("this step does not lead from 'from' to 'to'", "give a step above 0");
  }
  const double steps = std::abs(to - from) / step;
  const double slack = 1e-9 + 1e-15 * (std::abs(from) + std::abs(to)) / step;
  const double whole = std::floor(steps + std::min(slack, 0.5));
  if (!(whole < static_cast<double>(most))) {
    given.span.fail("this makes more points than the limit of " + count_text(most),
                    "take a longer step");
  }
  if (steps - whole > slack || whole == 0) {
    to = whole == 0 ? from
                    : tidied(from + static_cast<long double>(whole) * (to < from ? -step : step));
  }
  return static_cast<std::uint64_t>(whole) + 1;
}

Axis read_range(std::string name, const Value& value, std::uint64_t most) {
  value.allow_only({"from", "to", "count", "step", "log"});
  const double from = value.require("from", "0").number();
  double to = value.require("to", "1").number();
  const std::uint64_t count = value.find("step") != nullptr
                                  ? count_by_step(value, from, to, most)
                                  : value.require("count", "101").whole(1, most);
  const bool geometric = value.find("log") != nullptr && value.find("log")->boolean();
  if ((count == 1) != (from == to)) {
    value.span.fail(
        fmt::format("'{}' cannot have {} from {} to {}", name, counted(count, "point"), from, to),
        fmt::format("for one value write [{}]", from));
  }
  if (geometric && std::min(from, to) < 1e-300) {
    value.span.fail("geometric spacing of '" + name + "' needs both ends above 0",
                    "start from a small positive number, or remove `log`");
  }
  if (!std::isfinite(to - from)) {
    value.span.fail("the range of '" + name + "' is too wide for float64", "narrow it");
  }
  if (count > longest_listed_range) {
    const auto source = geometric ? kernel::Source::log_axis : kernel::Source::linear_axis;
    return {std::move(name),
            {source, 0, 1, count, 0, from, to, geometric ? kernel::exact::log(from) : 0,
             geometric ? kernel::exact::log(to) : 0},
            {},
            geometric};
  }
  std::vector<double> values(count, from);
  for (std::uint64_t i = 1; i + 1 < count; ++i) {
    values[i] = range_point(from, to, static_cast<long double>(i) / (count - 1), geometric);
  }
  values.back() = to;
  Axis axis = listed_axis(std::move(name), std::move(values));
  axis.geometric = geometric;
  return axis;
}

}  // namespace

Axis read_axis(std::string name, const Value& value, std::uint64_t most) {
  if (value.kind == Value::Kind::table) {
    return read_range(std::move(name), value, most);
  }
  if (value.kind != Value::Kind::list) {
    value.span.fail("'" + name + "' needs a list or a range",
                    "write [1, 2] or { from = 0, to = 1, count = 11 }; one value goes in [set]");
  }
  std::vector<double> sorted = value.numbers();
  std::ranges::sort(sorted);
  if (const auto twice = std::ranges::adjacent_find(sorted); twice != sorted.end()) {
    value.span.fail(fmt::format("'{}' lists {} twice", name, *twice),
                    "list each value once, and write numbers with a decimal point");
  }
  return listed_axis(std::move(name), value.numbers());
}

Axis read_searched_axis(std::string name, Value value, std::uint64_t most_kept) {
  if (value.kind == Value::Kind::table && value.find("count") == nullptr &&
      value.find("step") == nullptr) {
    value.items.push_back({Value::Kind::number, "count", value.span, value.span, "2", {}});
  }
  Axis whole = read_axis(name, value, limits::rows);
  if (whole.rule.count <= most_kept) {
    return whole;
  }
  const auto [least, most] = whole.ends();
  Axis axis =
      listed_axis(std::move(name), least < most ? std::vector{least, most} : std::vector{least});
  axis.geometric = whole.geometric;
  return axis;
}

double tidied(long double value) {
  const auto plain = static_cast<double>(value);
  return parse_number(fmt::format("{:.15g}", plain)).value_or(plain);
}

}  // namespace episweep

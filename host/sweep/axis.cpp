#include "host/sweep/axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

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

Axis read_range(std::string name, const Value& value, std::uint64_t most) {
  value.allow_only({"from", "to", "count", "log"});
  const double from = value.require("from", "0").number();
  const double to = value.require("to", "1").number();
  const std::uint64_t count = value.require("count", "101").whole(1, most);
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
            {}};
  }
  std::vector<double> values(count, from);
  for (std::uint64_t i = 1; i + 1 < count; ++i) {
    values[i] = range_point(from, to, static_cast<long double>(i) / (count - 1), geometric);
  }
  values.back() = to;
  return listed_axis(std::move(name), std::move(values));
}

}  // namespace

double Axis::at(std::uint64_t position) const {
  return kernel::axis_value(rule, values.data(), position);
}

Axis listed_axis(std::string name, std::vector<double> values) {
  const kernel::InputRule rule{kernel::Source::listed_axis, 0, 1, values.size(), 0, 0, 0, 0, 0};
  return {std::move(name), rule, std::move(values)};
}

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

double tidied(long double value) {
  const auto plain = static_cast<double>(value);
  return parse_number(fmt::format("{:.15g}", plain)).value_or(plain);
}

}  // namespace episweep

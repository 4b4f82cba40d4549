#include "host/sweep/distribution.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>

#include "host/sweep/quantile_table.hpp"
#include "host/sweep/stated_distribution.hpp"
#include "kernels/draws/inputs.hpp"

namespace episweep {
namespace {

using InFloat64 = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

constexpr double infinity = std::numeric_limits<double>::infinity();

/// The probability beyond the normal score z, on its own side.
double tail_beyond(double z) { return std::erfc(std::abs(z) / std::numbers::sqrt2) / 2; }

double log_gamma(double x) { return boost::math::lgamma(x, InFloat64()); }

double log_of_gamma(double shape, double z) {
  return std::log(z < 0 ? boost::math::gamma_p_inv(shape, tail_beyond(z), InFloat64())
                        : boost::math::gamma_q_inv(shape, tail_beyond(z), InFloat64()));
}

double logit_of_beta(double a, double b, double z) {
  double rest = 0;
  const double x = z < 0 ? boost::math::ibeta_inv(a, b, tail_beyond(z), &rest, InFloat64())
                         : boost::math::ibetac_inv(a, b, tail_beyond(z), &rest, InFloat64());
  return std::log(x / rest);
}

class DistributionReader {
 public:
  DistributionReader(const std::string& name, const Value& value) : value_(value) {
    varied_.name = name;
    varied_.is_date = value.was_date;
  }

  using Read = void (*)(DistributionReader& reader);

  /// The table of distributions. Each sets a rule for kernels/draws/inputs.hpp to follow, or else
  /// gives the host a quantile function.
  static const std::vector<std::pair<std::string, Read>>& table() {
    static const std::vector<std::pair<std::string, Read>> entries{
        {"uniform", [](DistributionReader& r) { r.read_uniform(); }},
        {"loguniform", [](DistributionReader& r) { r.read_loguniform(); }},
        {"normal", [](DistributionReader& r) { r.read_bell(false); }},
        {"lognormal", [](DistributionReader& r) { r.read_bell(true); }},
        {"triangular", [](DistributionReader& r) { r.read_triangular(); }},
        {"pert", [](DistributionReader& r) { r.read_pert(); }},
        {"beta", [](DistributionReader& r) { r.read_shaped(true); }},
        {"gamma", [](DistributionReader& r) { r.read_shaped(false); }},
        {"exponential", [](DistributionReader& r) { r.read_exponential(); }},
        {"integer", [](DistributionReader& r) { r.read_integer(); }},
        {"choice", [](DistributionReader& r) { r.read_choice(); }}};
    return entries;
  }

  Varied read() {
    std::ranges::find(table(), value_.key, &std::pair<std::string, Read>::first)->second(*this);
    return std::move(varied_);
  }

 private:
  void need(bool holds, std::string_view what, std::string_view remedy) const {
    if (!holds) {
      value_.span.fail(
          fmt::format("the {} distribution of '{}' needs {}", value_.key, varied_.name, what),
          remedy);
    }
  }

  [[nodiscard]] double positive(const std::string& key) const {
    const double number = value_.require(key, "1").number();
    need(number > 0, key + " above 0", "for a fixed value use [set]");
    return number;
  }

  [[nodiscard]] double bound(std::string_view key, double otherwise) const {
    return value_.find(key) != nullptr ? value_.find(key)->number() : otherwise;
  }

  /// By their own `keys`, or by what a paper states of the value.
  FamilyParameters read_parameters(Family family, const Names& keys, const Names& more_keys = {}) {
    Names allowed = keys;
    allowed.insert(allowed.end(), {"mean", "sd", "ci"});
    allowed.insert(allowed.end(), more_keys.begin(), more_keys.end());
    value_.allow_only(Names(allowed.begin() + (family == Family::normal ? 2 : 0), allowed.end()));
    const auto has = [&](std::string_view key) { return value_.find(key) != nullptr; };
    const bool is_stated = has("mean") || has("sd") || has("ci");
    if (family != Family::normal && !is_stated) {
      const double first = positive(keys[0]);
      return {first, positive(keys[1])};
    }
    const bool is_by_median = has("median") && has("ci") && !has("mean") && !has("sigma");
    need(!(has("sd") && has("ci")) &&
             (family == Family::normal || is_by_median || !(has(keys[0]) || has(keys[1]))),
         "one description",
         fmt::format("give {}mean and sd; or ci; or mean and ci",
                     family == Family::normal ? "" : keys[0] + " and " + keys[1] + "; or "));
    if (has("ci")) {
      return read_interval(family);
    }
    const double mean = in_range(family, "a mean", value_.require("mean", "0.5").number());
    const auto found = with_mean_and_sd(family, mean, positive("sd"));
    need(found.has_value(),
         fmt::format("an sd below {:.4g} at this mean", std::sqrt(mean * (1 - mean))),
         "check that it is not a percentage");
    return found.value_or(FamilyParameters{});
  }

  [[nodiscard]] double in_range(Family family, const std::string& what, double number) const {
    need(family == Family::normal || number > 0, what + " above 0",
         "for a value that can be 0 or less, use `normal` or `pert`");
    need(family != Family::beta || number < 1, what + " below 1",
         "give shares, and not percentages; or use `pert`");
    return number;
  }

  FamilyParameters read_interval(Family family) {
    const std::vector<double> ends = value_.find("ci")->numbers();
    need(ends.size() == 2 && ends[0] < ends[1], "a ci of two rising numbers",
         "write [low, high], with decimal points");
    const Interval wanted{in_range(family, "a ci", ends[0]), in_range(family, "a ci", ends[1])};
    need(bound("min", -infinity) < wanted.low && wanted.high < bound("max", infinity),
         "its ci between min and max", "widen them, or give mean and sd");
    const double width = wanted.high - wanted.low;
    const std::string centre = value_.find("median") != nullptr ? "median" : "mean";
    const bool has_mean = value_.find(centre) != nullptr;
    const double mean = bound(centre, wanted.low + width / 2);
    need(wanted.low < mean && mean < wanted.high, "its " + centre + " inside its ci",
         "check the three");
    const auto found = centre == "median" ? with_median_and_width(mean, width)
                       : has_mean         ? with_mean_and_width(family, mean, width)
                                          : with_interval(family, wanted);
    need(found.has_value(), "another ci: no distribution of this family has this one",
         has_mean ? "leave out the mean, or choose another family"
                  : "for so extreme a range, use `normal` or `lognormal`");
    const FamilyParameters parameters = found.value_or(FamilyParameters{});
    const Interval met = interval_of(family, parameters);
    if (std::abs(met.low - wanted.low) > width / 10) {
      varied_.warning = fmt::format(
          "the {0} distribution of '{1}' has the {2} and the width that are given, but its 95% "
          "interval is {3:.4g} to {4:.4g}; to meet both ends, leave out the {2}",
          value_.key, varied_.name, centre, met.low, met.high);
    }
    return parameters;
  }

  kernel::InputRule& read_bounds(kernel::Source source) {
    const std::vector<double> bounds = value_.numbers();
    need(bounds.size() == 2, "two bounds", "write [low, high], with decimal points");
    auto& rule = varied_.rule;
    rule.source = source;
    varied_.is_range = true;
    rule.a = bounds[0];
    rule.b = bounds[1];
    need(rule.a < rule.b && std::isfinite(rule.b - rule.a), "a low bound below its high one",
         "write [low, high]; for a fixed value use [set]");
    return rule;
  }

  void set_density(double low, double high, std::function<double(double)> logarithm) {
    varied_.low = low;
    varied_.high = high;
    varied_.log_density = std::move(logarithm);
  }

  void read_uniform() {
    const auto& rule = read_bounds(kernel::Source::uniform);
    set_density(rule.a, rule.b, [level = -std::log(rule.b - rule.a)](double) { return level; });
  }

  void read_loguniform() {
    auto& rule = read_bounds(kernel::Source::loguniform);
    need(rule.a >= 1e-300, "bounds above 0", "start from a small positive number");
    rule.c = kernel::exact::log(rule.a);
    rule.d = kernel::exact::log(rule.b);
    set_density(rule.a, rule.b,
                [width = rule.d - rule.c](double x) { return -std::log(x * width); });
  }

  void read_integer() {
    auto& rule = read_bounds(kernel::Source::integer);
    need(rule.a == std::floor(rule.a) && rule.b == std::floor(rule.b) && -rule.a < 1e15 &&
             rule.b < 1e15,
         "whole bounds, below 1e15 in size", "write [1, 10], or use `uniform`");
    rule.count = static_cast<std::uint64_t>(rule.b - rule.a) + 1;
  }

  void read_choice() {
    varied_.table = value_.numbers();
    varied_.rule.source = kernel::Source::choice;
    varied_.rule.count = varied_.table.size();
  }

  /// `min` and `max` cut the distribution off; they do not pile draws up on the bound.
  void read_bell(bool logarithmic) {
    const auto [centre, spread] =
        logarithmic ? read_parameters(Family::lognormal, {"median", "sigma"}, {"min", "max"})
                    : read_parameters(Family::normal, {"mean", "sd"}, {"min", "max"});
    auto& rule = varied_.rule;
    rule.source = logarithmic ? kernel::Source::lognormal : kernel::Source::normal;
    rule.a = centre;
    rule.b = spread;
    need(std::isfinite(spread) && spread > 0, "a less extreme spread", "check its numbers");
    varied_.table = {bound("min", -infinity), bound("max", infinity)};
    need(varied_.table[0] < varied_.table[1], "min below max", "swap or widen them");
    const auto score = [&](double x) {
      return (logarithmic ? std::log(std::max(x, 0.0) / rule.a) : x - rule.a) / rule.b;
    };
    // Probabilities near 1 have few digits, so an upper tail is drawn as a mirrored lower one.
    if (score(varied_.table[0]) > 0) {
      rule.b = -rule.b;
    }
    rule.c = std::erfc(-score(varied_.table[0]) / std::numbers::sqrt2) / 2;
    rule.d = std::erfc(-score(varied_.table[1]) / std::numbers::sqrt2) / 2;
    need(std::abs(rule.d - rule.c) > 1e-15, "some probability between min and max",
         "move the bounds towards the centre");
    const double level =
        -std::log(std::abs(rule.b * (rule.d - rule.c)) * std::sqrt(2 * std::numbers::pi));
    set_density(std::max(varied_.table[0], logarithmic ? 0 : -infinity), varied_.table[1],
                [=, middle = logarithmic ? std::log(rule.a) : rule.a, sd = rule.b](double x) {
                  const double y = logarithmic ? std::log(x) : x;
                  const double z = (y - middle) / sd;
                  return level - z * z / 2 - (logarithmic ? y : 0);
                });
  }

  [[nodiscard]] std::array<double, 3> read_three_points() const {
    need(value_.kind == Value::Kind::table, "its three values by name",
         "write { min = 2, mode = 5, max = 14 }");
    value_.allow_only({"min", "mode", "max"});
    const double least = value_.require("min", "0").number();
    const double mode = value_.require("mode", "0.5").number();
    const double most = value_.require("max", "1").number();
    need(least <= mode && mode <= most && least < most && std::isfinite(most - least),
         "min <= mode <= max, with min below max", "put them in order");
    return {least, mode, most};
  }

  /// A beta distribution from min to max, whose mean is (min + 4*mode + max)/6.
  void read_pert() {
    const auto [least, mode, most] = read_three_points();
    const double share = (mode - least) / (most - least);
    set_shaped(true, 1 + 4 * share, 1 + 4 * (1 - share), least, most);
    varied_.is_range = true;
  }

  void read_triangular() {
    const auto [least, mode, most] = read_three_points();
    auto& rule = varied_.rule;
    rule.source = kernel::Source::triangular;
    rule.a = least;
    rule.b = mode;
    rule.c = most;
    varied_.is_range = true;
    set_density(rule.a, rule.c, [a = rule.a, b = rule.b, c = rule.c](double x) {
      return std::log(2 / (c - a) * (x < b || b == c ? (x - a) / (b - a) : (c - x) / (c - b)));
    });
  }

  void read_shaped(bool is_beta) {
    const auto [first, second] = is_beta ? read_parameters(Family::beta, {"a", "b"})
                                         : read_parameters(Family::gamma, {"shape", "scale"});
    set_shaped(is_beta, first, second);
  }

  void read_exponential() {
    value_.allow_only({"rate"});
    const double scale = 1 / positive("rate");
    need(std::isfinite(scale), "a larger rate", "the mean is 1/rate");
    set_shaped(false, 1, scale);
  }

  /// A beta distribution goes from `least` to `most`.
  void set_shaped(bool is_beta, double first, double second, double least = 0, double most = 1) {
    const double range = most - least;
    const auto moderate = [](double shape) { return shape >= 1e-3 && shape <= 1e8; };
    need(moderate(first) && (!is_beta || moderate(second)), "a shape from 0.001 to 1e8",
         "use `normal` or `choice` for so extreme a distribution");
    const double level = is_beta ? log_gamma(first + second) - log_gamma(first) - log_gamma(second)
                                 : -log_gamma(first) - first * std::log(second);
    varied_.powers = {first, is_beta ? second : 0};
    set_density(least, is_beta ? most : infinity, [=](double value) {
      const double x = (value - least) / range;
      return level - std::log(range) + (first - 1) * std::log(x) +
             (is_beta ? (second - 1) * std::log1p(-x) : -x / second);
    });
    try {
      varied_.table = quantile_table([=](double z) {
        return is_beta ? logit_of_beta(first, second, z) : log_of_gamma(first, z);
      });
    } catch (const std::runtime_error&) {
      varied_.table.clear();  // Boost gives up far into the tails of some shapes
    }
    if (!varied_.table.empty()) {
      varied_.rule.source = is_beta ? kernel::Source::beta : kernel::Source::gamma;
      varied_.rule.a = second;
      varied_.rule.c = least;
      varied_.rule.d = most;
      varied_.rule.count = varied_.table.size() / kernel::tabled_terms;
      return;
    }
    varied_.rule.source = kernel::Source::host;
    varied_.host_quantile = [=](double u) {
      return is_beta ? least + range * boost::math::ibeta_inv(first, second, u, InFloat64())
                     : second * boost::math::gamma_p_inv(first, u, InFloat64());
    };
  }

  const Value& value_;
  Varied varied_;
};

}  // namespace

Varied read_distribution(const std::string& name, const Value& value) {
  if (value.kind != Value::Kind::table || value.items.size() != 1) {
    value.span.fail("'" + name + "' needs one distribution",
                    "for example { uniform = [0.3, 0.7] }");
  }
  Names names;
  for (const auto& entry : DistributionReader::table()) {
    names.push_back(entry.first);
  }
  value.allow_only(names);
  return DistributionReader(name, value.items[0]).read();
}

}  // namespace episweep

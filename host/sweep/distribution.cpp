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

  kernel::InputRule& read_bounds(kernel::Source source) {
    const std::vector<double> bounds = value_.numbers();
    need(bounds.size() == 2, "two bounds", "write [low, high], with decimal points");
    auto& rule = varied_.rule;
    rule.source = source;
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
    value_.allow_only(logarithmic ? Names{"median", "sigma", "min", "max"}
                                  : Names{"mean", "sd", "min", "max"});
    auto& rule = varied_.rule;
    rule.source = logarithmic ? kernel::Source::lognormal : kernel::Source::normal;
    rule.a = logarithmic ? positive("median") : value_.require("mean", "0").number();
    rule.b = positive(logarithmic ? "sigma" : "sd");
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
                [=, centre = logarithmic ? std::log(rule.a) : rule.a, sd = rule.b](double x) {
                  const double y = logarithmic ? std::log(x) : x;
                  const double z = (y - centre) / sd;
                  return level - z * z / 2 - (logarithmic ? y : 0);
                });
  }

  void read_triangular() {
    value_.allow_only({"min", "mode", "max"});
    auto& rule = varied_.rule;
    rule.source = kernel::Source::triangular;
    rule.a = value_.require("min", "0").number();
    rule.b = value_.require("mode", "0.5").number();
    rule.c = value_.require("max", "1").number();
    need(rule.a <= rule.b && rule.b <= rule.c && rule.a < rule.c,
         "min <= mode <= max, with min below max", "put them in order");
    set_density(rule.a, rule.c, [a = rule.a, b = rule.b, c = rule.c](double x) {
      return std::log(2 / (c - a) * (x < b || b == c ? (x - a) / (b - a) : (c - x) / (c - b)));
    });
  }

  void read_shaped(bool is_beta) {
    const Names keys = is_beta ? Names{"a", "b"} : Names{"shape", "scale"};
    value_.allow_only(keys);
    const double first = positive(keys[0]);
    set_shaped(is_beta, first, positive(keys[1]));
  }

  void read_exponential() {
    value_.allow_only({"rate"});
    const double scale = 1 / positive("rate");
    need(std::isfinite(scale), "a larger rate", "the mean is 1/rate");
    set_shaped(false, 1, scale);
  }

  void set_shaped(bool is_beta, double first, double second) {
    const auto moderate = [](double shape) { return shape >= 1e-3 && shape <= 1e8; };
    need(moderate(first) && (!is_beta || moderate(second)), "a shape from 0.001 to 1e8",
         "use `normal` or `choice` for so extreme a distribution");
    const double level = is_beta ? log_gamma(first + second) - log_gamma(first) - log_gamma(second)
                                 : -log_gamma(first) - first * std::log(second);
    varied_.powers = {first, is_beta ? second : 0};
    set_density(0, is_beta ? 1 : infinity, [=](double x) {
      return level + (first - 1) * std::log(x) +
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
      varied_.rule.count = varied_.table.size() / kernel::tabled_terms;
      return;
    }
    varied_.rule.source = kernel::Source::host;
    varied_.host_quantile = [=](double u) {
      return is_beta ? boost::math::ibeta_inv(first, second, u, InFloat64())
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

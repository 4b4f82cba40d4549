#include "host/sweep/links.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>

#include "host/model/reading/syntax.hpp"
#include "kernels/draws/functions.hpp"

namespace episweep {
namespace {

using Unpromoted = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

struct LinkForm {
  std::string_view distribution;
  Link::Family family;
  std::array<std::string_view, 4> keys;  // none for a list of two bounds
};

constexpr std::array link_forms{
    LinkForm{"normal", Link::Family::normal, {"mean", "sd", "min", "max"}},
    LinkForm{"lognormal", Link::Family::lognormal, {"median", "sigma", "min", "max"}},
    LinkForm{"uniform", Link::Family::uniform, {}},
    LinkForm{"loguniform", Link::Family::loguniform, {}},
    LinkForm{"exponential", Link::Family::exponential, {"rate"}},
    LinkForm{"gamma", Link::Family::gamma, {"shape", "scale"}},
    LinkForm{"gamma", Link::Family::gamma_by_moments, {"mean", "sd"}},
    LinkForm{"beta", Link::Family::beta, {"a", "b"}},
    LinkForm{"beta", Link::Family::beta_by_moments, {"mean", "sd"}}};

const LinkForm& form_of(const Value& distribution, const Span& use) {
  for (const LinkForm& form : link_forms) {
    if (form.distribution == distribution.key &&
        std::ranges::all_of(distribution.items, [&](const Value& item) {
          return distribution.kind == Value::Kind::list
                     ? form.keys[0].empty() && distribution.items.size() == 2
                     : std::ranges::count(form.keys, item.key) > 0;
        })) {
      return form;
    }
  }
  use.fail("this form of a prior cannot name an unknown",
           "use normal with mean and sd, lognormal with median and sigma, uniform, loguniform, "
           "exponential, or gamma or beta without a ci");
}

/// A gamma distribution's shape and scale, or a beta distribution's a and b.
std::pair<double, double> shapes_of(Link::Family family, double first, double second) {
  const double total = first * (1 - first) / (second * second) - 1;
  switch (family) {
    case Link::Family::exponential:
      return {1, 1 / first};
    case Link::Family::gamma_by_moments:
      return {std::pow(first / second, 2), second * second / first};
    case Link::Family::beta_by_moments:
      return {first * total, (1 - first) * total};
    default:
      return {first, second};
  }
}

bool are_moderate(double first, double second) {
  return first > 1e-100 && first < 1e10 && second > 1e-100 && second < 1e100;
}

/// On the scale where it is normal. An upper tail is mirrored, to keep its probabilities' digits.
struct CutBell {
  CutBell(bool logarithmic, const Link::Numbers& numbers) : sd(numbers[1]) {
    const auto scaled = [&](double x) { return logarithmic ? std::log(std::max(x, 0.0)) : x; };
    centre = scaled(numbers[0]);
    sd = scaled(numbers[2]) > centre ? -sd : sd;
    first = std::erfc((centre - scaled(numbers[2])) / sd / std::numbers::sqrt2) / 2;
    last = std::erfc((centre - scaled(numbers[3])) / sd / std::numbers::sqrt2) / 2;
  }

  double sd;
  double centre = 0;
  double first = 0;
  double last = 0;
};

}  // namespace

Names names_within(const Value& prior) {
  Names names;
  // Those two have always been the number.
  if (prior.kind == Value::Kind::text && prior.literal != "pi" && prior.literal != "π") {
    names.push_back(without_subscripts(normal_name(trimmed(prior.literal))));
  }
  for (const Value& item : prior.items) {
    std::ranges::copy(names_within(item), std::back_inserter(names));
  }
  return names;
}

Varied read_linked_prior(const std::string& name, const Value& prior, const PriorFinder& find) {
  Value typical = prior;
  std::vector<std::pair<std::size_t, const Varied*>> named;
  for (std::size_t i = 0; prior.items.size() == 1 && i < prior.items[0].items.size(); ++i) {
    Value& number = typical.items[0].items[i];
    if (const Varied* other = find(number)) {
      named.emplace_back(i, other);
      number.kind = Value::Kind::number;
      number.literal = number_text(other->quantile(0.5));
    }
  }
  if (named.empty()) {
    return read_distribution(name, prior);
  }
  const std::vector<Value>& items = typical.items[0].items;
  const LinkForm& form = form_of(typical.items[0], items[named[0].first].span);
  const bool is_range = form.keys[0].empty();
  const auto place_of = [&](std::size_t i) {
    return is_range ? i
                    : static_cast<std::size_t>(std::ranges::find(form.keys, items[i].key) -
                                               form.keys.begin());
  };
  Varied varied = read_distribution(name, typical);
  Link& link = varied.link.emplace(Link{form.family, {0, 0, -HUGE_VAL, HUGE_VAL}, {}});
  for (std::size_t i = 0; i < items.size(); ++i) {
    link.numbers.at(place_of(i)) = items[i].number();
  }
  const bool is_signed =
      form.family == Link::Family::normal || form.family == Link::Family::uniform;
  for (const auto& [i, other] : named) {
    const std::size_t place = place_of(i);
    link.names.at(place) = other->name;
    if (other->low < 0 && place < 2 && (!is_signed || (place == 1 && !is_range))) {
      items[i].span.fail("this must be above 0, but the prior of '" + other->name + "' is not",
                         "give that `min = 0`");
    }
    if (is_range || place >= 2) {
      place % 2 == 0 ? varied.low = is_signed ? other->low : std::max(other->low, 0.0)
                     : varied.high = other->high;
    }
  }
  varied.powers = {};
  return varied;
}

Varied linked_lognormal(const std::string& name, const Varied* median, double sigma,
                        const Varied* named_sigma) {
  Varied varied{name};
  varied.high = HUGE_VAL;
  Link& link =
      varied.link.emplace(Link{Link::Family::lognormal, {1, sigma, -HUGE_VAL, HUGE_VAL}, {}});
  for (const auto& [place, other] : {std::pair{0U, median}, {1U, named_sigma}}) {
    if (other != nullptr) {
      link.numbers.at(place) = other->quantile(0.5);
      link.names.at(place) = other->name;
    }
  }
  varied.rule.source = kernel::Source::host;
  varied.host_quantile = [numbers = link.numbers](double probability) {
    return quantile_of(Link::Family::lognormal, numbers, probability);
  };
  varied.log_density = [numbers = link.numbers](double value) {
    return log_density_of(Link::Family::lognormal, numbers, value);
  };
  return varied;
}

double log_density_of(Link::Family family, const Link::Numbers& numbers, double value) {
  const auto [first, second, least, most] = numbers;
  if (family == Link::Family::normal || family == Link::Family::lognormal) {
    const bool logarithmic = family == Link::Family::lognormal;
    const CutBell bell(logarithmic, numbers);
    const double scaled = logarithmic ? std::log(value) : value;
    const double mass = std::abs(bell.last - bell.first) * std::sqrt(2 * std::numbers::pi);
    return value < least || value > most ? -HUGE_VAL
                                         : -std::pow((scaled - bell.centre) / second, 2) / 2 -
                                               std::log(mass * second) - (logarithmic ? scaled : 0);
  }
  if (family == Link::Family::uniform || family == Link::Family::loguniform) {
    const double width =
        family == Link::Family::uniform ? second - first : value * std::log(second / first);
    return value < first || value > second ? -HUGE_VAL : -std::log(width);
  }
  const auto [a, b] = shapes_of(family, first, second);
  if (!are_moderate(a, b)) {
    return NAN;
  }
  const auto log_gamma = [](double x) { return boost::math::lgamma(x, Unpromoted()); };
  return (a - 1) * std::log(value) - log_gamma(a) +
         (family >= Link::Family::beta
              ? (b - 1) * std::log1p(-value) + log_gamma(a + b) - log_gamma(b)
              : -value / b - a * std::log(b));
}

double quantile_of(Link::Family family, const Link::Numbers& numbers, double probability) {
  if (family == Link::Family::normal || family == Link::Family::lognormal) {
    const CutBell bell(family == Link::Family::lognormal, numbers);
    const double scaled = bell.centre + bell.sd * kernel::exact::normal_quantile(std::lerp(
                                                      bell.first, bell.last, probability));
    return family == Link::Family::lognormal ? std::exp(scaled) : scaled;
  }
  if (family == Link::Family::uniform || family == Link::Family::loguniform) {
    return family == Link::Family::uniform
               ? std::lerp(numbers[0], numbers[1], probability)
               : numbers[0] * std::pow(numbers[1] / numbers[0], probability);
  }
  const auto [a, b] = shapes_of(family, numbers[0], numbers[1]);
  try {
    return !are_moderate(a, b) ? NAN
           : family >= Link::Family::beta
               ? boost::math::ibeta_inv(a, b, probability, Unpromoted())
               : b * boost::math::gamma_p_inv(a, probability, Unpromoted());
  } catch (const std::runtime_error&) {
    return NAN;  // Boost gives up far into the tails of some shapes
  }
}

}  // namespace episweep

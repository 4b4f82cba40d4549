#include "host/report/scale.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <initializer_list>

#include "host/support/text.hpp"

namespace episweep {
namespace {

/// With just the digits that tell ticks `step` apart, up to `largest`.
std::string tick_label(double value, double step, double largest) {
  const int last_digit = static_cast<int>(std::floor(std::log10(step) + 1e-9));
  const int first_digit = static_cast<int>(std::floor(std::log10(largest) + 1e-9));
  if (value == 0) {
    return "0";
  }
  std::string text;
  if (first_digit >= 6 && first_digit < 12 && last_digit >= first_digit - 3) {
    const int unit = first_digit < 9 ? 6 : 9;
    text = fmt::format("{:.{}f}{}", value / std::pow(10, unit), std::max(unit - last_digit, 0),
                       unit == 6 ? "M" : "bn");
  } else if (first_digit > 6 || first_digit < -4) {
    const Names parts =
        split(fmt::format("{:.{}e}", value, std::clamp(first_digit - last_digit, 0, 15)), 'e');
    text = fmt::format("{}e{}", parts[0], std::stoi(parts[1]));
  } else if (last_digit >= 0) {
    text = (value < 0 ? "-" : "") +
           count_text(static_cast<std::uint64_t>(std::llround(std::abs(value))));
  } else {
    text = fmt::format("{:.{}f}", value, -last_digit);
  }
  return text.starts_with('-') ? "−" + text.substr(1) : text;
}

}  // namespace

Scale::Scale(std::span<const double> values, bool rounded, bool logarithmic)
    : logarithmic_(logarithmic) {
  bool first = true;
  for (const double value : values) {
    if (std::abs(value) < 1e300) {
      low_ = first ? value : std::min(low_, value);
      high_ = first ? value : std::max(high_, value);
      first = false;
    }
  }
  if (high_ - low_ <= std::max(1e-11 * std::abs(high_), 1e-290)) {
    const double margin = std::abs(high_) > 1e-280 ? std::abs(high_) / 10 : 1;
    low_ -= margin;
    high_ += margin;
  }
  logarithmic_ = logarithmic_ && low_ > 0;
  // Less than a decade holds too few of the usual ticks.
  logarithmic_&& high_ >= 10 * low_ ? add_logarithmic_ticks()
                                    : add_linear_ticks(rounded && !logarithmic_);
}

void Scale::add_linear_ticks(bool rounded) {
  if (rounded && low_ > -1e-6 * high_ && low_ < high_ / 3) {
    low_ = 0;
  }
  const double rough = (high_ - low_) / 6;
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  double step = decade;
  for (const double factor : {2, 5, 10}) {
    step = step < rough * 0.999 ? factor * decade : step;
  }
  if (rounded) {
    // A hair below zero is not worth a whole division.
    low_ = low_ < 0 && low_ > -step / 5 ? -step / 5 : std::floor(low_ / step + 1e-6) * step;
    high_ = std::ceil(high_ / step - 1e-6) * step;
  }
  const double first = std::ceil(low_ / step - 1e-3);
  for (int i = 0; (first + i) * step <= high_ + 1e-3 * step; ++i) {
    ticks_.push_back(
        {(first + i) * step, tick_label((first + i) * step, step, std::max(-low_, high_))});
    // These may be years.
    if (low_ >= 1500 && high_ <= 2500) {
      std::erase(ticks_.back().label, ',');
    }
  }
}

void Scale::add_logarithmic_ticks() {
  const int first = static_cast<int>(std::floor(std::log10(low_)));
  const int last = static_cast<int>(std::ceil(std::log10(high_)));
  for (int power = first; power <= last; power += 1 + (last - first) / 7) {
    const double decade = std::pow(10, power);
    for (const double factor : {1, 2, 5}) {
      const double value = factor * decade;
      if ((factor == 1 || high_ < 200 * low_) && share(value) > -1e-9 && share(value) < 1 + 1e-9) {
        ticks_.push_back({value, tick_label(value, decade, value)});
      }
    }
  }
}

Scale Scale::of_values(std::vector<double> values, bool logarithmic) {
  std::erase_if(values, [&](double value) { return logarithmic && !(value > 0); });
  if (logarithmic && !values.empty()) {
    const auto [least, most] = std::ranges::minmax(values);
    values.insert(values.end(), {least / 1.1, most * 1.1});
  }
  return {values, true, logarithmic};
}

Scale Scale::across(std::span<const double> rising, const Calendar& calendar, bool logarithmic) {
  Scale scale(rising, false, !calendar.start && (logarithmic || looks_geometric(rising)));
  if (const auto start = calendar.start; start && start->after(scale.low_).is_in_calendar() &&
                                         start->after(scale.high_).is_in_calendar()) {
    scale.ticks_.clear();
    scale.add_date_ticks(*start);
  }
  return scale;
}

/// On whole hours, days, months or years, whichever gives about five.
void Scale::add_date_ticks(Date start) {
  static const Names months = split("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec", ' ');
  const double rough = (high_ - low_) / 5.5;
  const auto first = start.after(low_).day();
  const auto least_of = [](std::initializer_list<int> steps, double wanted) {
    return *std::find_if(steps.begin(), steps.end() - 1, [&](int step) { return step >= wanted; });
  };
  const int hours = least_of({1, 2, 3, 6, 12, 24, 48, 96, 168, 336}, 24 * rough);
  const int span =
      least_of({1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24000}, rough / 30.5);
  const int first_month = 12 * static_cast<int>(first.year()) / span * span;
  for (int i = 0;; ++i) {
    const int month = first_month + i * span;
    const Date date = rough <= 14 ? Date::of(first).after(i * hours / 24.0)
                                  : Date::of(std::chrono::year(month / 12) / (month % 12 + 1) / 1);
    const double time = date.days_since(start);
    if (time > high_ + 1e-9) {
      return;
    }
    const std::string& name = months[static_cast<unsigned>(date.day().month()) - 1];
    std::string label = fmt::format("{} {}", static_cast<unsigned>(date.day().day()), name);
    if (rough > 14) {
      label = (span < 12 ? name + " " : "") + std::to_string(month / 12);
    } else if (i * hours % 24 != 0) {
      label = fmt::format("{:02}:00", i * hours % 24);
    }
    ticks_.insert(ticks_.end(), time >= low_ - 1e-9 ? 1 : 0, {time, label});
  }
}

double Scale::share(double value) const {
  return logarithmic_ ? std::log(value / low_) / std::log(high_ / low_)
                      : (value - low_) / (high_ - low_);
}

bool looks_geometric(std::span<const double> rising) {
  if (rising.size() < 3 || rising.front() <= 0 || rising.back() < 10 * rising.front()) {
    return false;
  }
  const double middle = std::sqrt(rising[(rising.size() - 1) / 2] * rising[rising.size() / 2]);
  const double geometric = std::sqrt(rising.front() * rising.back());
  return std::abs(middle - geometric) < std::abs(middle - (rising.front() + rising.back()) / 2);
}

}  // namespace episweep

#include "host/fitting/spacing.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <functional>

namespace episweep {
namespace {

/// The least of the commonest, where gaps that differ by a rounding are the same.
double commonest_gap(const std::vector<double>& times) {
  std::vector<double> gaps;
  for (std::size_t i = 1; i < times.size(); ++i) {
    gaps.push_back(times[i] - times[i - 1]);
  }
  std::ranges::sort(gaps);
  double commonest = 0;
  std::ptrdiff_t most = 0;
  for (auto first = gaps.begin(), end = first; first != gaps.end(); first = end) {
    end = std::upper_bound(first, gaps.end(), *first * (1 + 1e-6));
    if (end - first > most) {
      most = end - first;
      commonest = first[most / 2];
    }
  }
  return commonest;
}

/// The time so many rows after the last. It is empty unless all are on one day of their months, or
/// at their ends.
std::function<double(int)> by_months(const std::vector<double>& times, double gap, Date start) {
  namespace chrono = std::chrono;
  const chrono::year_month_day last = start.after(times.back()).day();
  const bool at_ends = std::ranges::all_of(
      times, [&](double time) { return start.after(time + 1).day().day() == chrono::day(1); });
  const auto is_alike = [&](double time) { return start.after(time).day().day() == last.day(); };
  if (gap < 28 || gap > 1e5 || !(at_ends || std::ranges::all_of(times, is_alike))) {
    return {};
  }
  const auto months = static_cast<int>(std::lround(gap / 30.44));
  return [=, time = times.back()](int rows) {
    const chrono::year_month_day day = last + chrono::months(months * rows);
    const chrono::year_month_day end = day.year() / day.month() / chrono::last;
    return time + Date::of(at_ends || !day.ok() ? end : day).days_since(Date::of(last));
  };
}

}  // namespace

std::vector<double> times_to_come(std::vector<double> times, double start, double until,
                                  std::size_t most, const Calendar& calendar) {
  times.erase(std::ranges::unique(times).begin(), times.end());
  times.insert(times.begin(), times.size() == 1 ? 1 : 0, start);
  const double gap = commonest_gap(times);
  const auto monthly = calendar.start ? by_months(times, gap, *calendar.start) : nullptr;
  std::vector<double> later;
  for (int row = 1; gap > 0 && later.size() <= most; ++row) {
    const double time = monthly ? monthly(row) : times.back() + row * gap;
    if (time > until + 1e-6 * gap) {
      break;
    }
    later.push_back(time);
  }
  return later;
}

}  // namespace episweep

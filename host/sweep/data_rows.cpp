#include "host/sweep/data_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace episweep {
namespace {

/// The last interval is as long as the one before, or a calendar month where the others are.
double end_of_last(const std::vector<double>& times, const Calendar& calendar, bool has_dates) {
  const auto month_on = [&](double time) {
    const Date date = calendar.start.value_or(Date{}).after(time);
    const auto next = date.day() + std::chrono::months(1);
    return next.ok() ? time + Date::of(next).days_since(Date::of(date.day())) : std::nan("");
  };
  const auto is_odd = [&](double a, double b) { return a != b && month_on(a) != b; };
  if (has_dates && std::ranges::adjacent_find(times, is_odd) == times.end() &&
      !std::isnan(month_on(times.back()))) {
    return month_on(times.back());
  }
  return 2 * times.back() - std::ranges::lower_bound(times, times.back())[-1];
}

class RowLayout {
 public:
  RowLayout(TimeSeries series, const DataKeys& keys, const Problem& problem, Observations& data)
      : series_(std::move(series)), keys_(keys), problem_(problem), data_(data) {}

  DataRows lay_out(const std::vector<Coverage>& coverage, Names& warnings) {
    find_intervals();
    choose_rows();
    for (std::size_t i = 0; i < series_.columns.size(); ++i) {
      NumberColumn& column = series_.columns[i];
      for (const std::size_t row : kept_) {
        if (std::isinf(column.values[row])) {
          fail_as_no_observation(
              column.cells[row],
              "write a plain number; if it marks a gap, list it in [fit], as in missing = [\"X\"]");
        }
      }
      std::vector<double> begins =
          coverage[i] == Coverage::own_row ? begins_ : since_last_value(column);
      if (coverage[i] == Coverage::cumulative) {
        take_differences(column, warnings);
      }
      if (i < data_.streams.size()) {
        stream_begins_.push_back(std::move(begins));
      }
    }
    return written(interval_starts());
  }

 private:
  void find_intervals() {
    std::vector<double>& times = series_.times.values;
    dates_ = series_.begins.empty() ? times : series_.begins;
    if (series_.begins.empty() && keys_.is_after) {
      if (times.front() == times.back()) {
        series_.times.span.fail("one time does not show how long its interval is",
                                "add a row with NA where it ends");
      }
      const double last = end_of_last(times, keys_.layout.calendar, series_.has_dates);
      for (double& time : times) {
        const auto next = std::ranges::upper_bound(dates_, time);
        time = next == dates_.end() ? last : *next;
      }
    }
    begins_ = dates_;
    for (std::size_t row = 0; row < times.size() && series_.begins.empty() && !keys_.is_after;
         ++row) {
      begins_[row] = row == 0 ? std::nan("")
                              : (times[row] == times[row - 1] ? begins_[row - 1] : times[row - 1]);
    }
  }

  void choose_rows() {
    const std::vector<double>& times = series_.times.values;
    const double end = problem_.missing_end ? HUGE_VAL : problem_.end;
    for (std::size_t row = 0; row < times.size(); ++row) {
      if (dates_[row] >= keys_.from && dates_[row] <= keys_.to) {
        const bool has_ended = times[row] < problem_.start ||
                               (times[row] == problem_.start && dates_[row] < times[row]);
        has_ended || times[row] > end ? void(++data_.rows_outside) : kept_.push_back(row);
      }
    }
    if (kept_.empty()) {
      const Calendar& calendar = keys_.layout.calendar;
      series_.times.span.fail(
          fmt::format("the rows run from {} to {}, and all are outside {}",
                      calendar.text_of(dates_.front()), calendar.text_of(dates_.back()),
                      data_.rows_outside > 0 ? "the span" : "`from` and `to`"),
          data_.rows_outside > 0 ? "change [time]" : "change those");
    }
  }

  [[nodiscard]] std::vector<double> since_last_value(const NumberColumn& column) const {
    std::vector<double> begins(begins_.size());
    double last = begins_[0];
    for (std::size_t row = 0; row < begins.size(); ++row) {
      begins[row] = last;
      last = std::isnan(column.values[row]) ? last : series_.times.values[row];
    }
    return begins;
  }

  /// The first total has nothing to be taken from.
  void take_differences(NumberColumn& column, Names& warnings) const {
    double last = std::nan("");
    std::vector<std::size_t> falls;
    for (std::size_t row = 0; row < column.values.size(); ++row) {
      double& value = column.values[row];
      if (!std::isnan(value)) {
        const double rise = value - std::exchange(last, std::isinf(value) ? std::nan("") : value);
        falls.insert(falls.end(), rise < 0 && std::ranges::binary_search(kept_, row) ? 1 : 0, row);
        value = rise < 0 ? std::nan("") : rise;
      }
    }
    if (!falls.empty()) {
      warnings.push_back(fmt::format(
          "the running total '{}' falls on line {} of the data{}, and such a row is left out",
          column.name, column.cells[falls[0]].line(),
          falls.size() > 1 ? " and on " + counted(falls.size() - 1, "other") : ""));
    }
  }

  /// For each stream, the times at which its incidences must begin anew. A count whose interval
  /// begins before the start is left out.
  std::vector<std::set<double>> interval_starts() {
    std::vector<std::set<double>> starts(data_.streams.size());
    std::set<std::size_t> early;
    for (std::size_t i = 0; i < starts.size(); ++i) {
      for (const std::size_t row :
           data_.streams[i].has_incidence() ? kept_ : std::vector<std::size_t>{}) {
        double& value = series_.columns[i].values[row];
        const double begin = stream_begins_[i][row];
        if (!std::isnan(value) && begin < problem_.start) {
          value = std::nan("");
          early.insert(row);
        } else if (!std::isnan(value) && begin > problem_.start) {
          starts[i].insert(begin);
        }
      }
    }
    data_.rows_outside += std::erase_if(kept_, [&](std::size_t row) {
      return early.contains(row) && kept_.size() > early.size() &&
             std::ranges::all_of(
                 std::span(series_.columns).first(starts.size()),
                 [&](const NumberColumn& column) { return std::isnan(column.values[row]); });
    });
    return starts;
  }

  DataRows written(const std::vector<std::set<double>>& starts) {
    const std::vector<double>& times = series_.times.values;
    std::set<double> marks;
    for (const std::set<double>& own : starts) {
      marks.insert(own.begin(), own.end());
    }
    DataRows rows{{}, std::vector<std::vector<double>>(starts.size())};
    for (const NumberColumn& column : series_.columns) {
      data_.columns.push_back({column.name, column.span, {}, ""});
    }
    const auto add = [&](double time, std::size_t row, bool is_own) {
      data_.times.push_back(time);
      rows.time_cells.push_back(series_.times.cells[row]);
      for (std::size_t i = 0; i < series_.columns.size(); ++i) {
        data_.columns[i].values.push_back(is_own ? series_.columns[i].values[row] : std::nan(""));
        data_.columns[i].cells.push_back(series_.columns[i].cells[row]);
      }
      for (std::size_t i = 0; i < starts.size(); ++i) {
        rows.begins[i].push_back(stream_begins_[i][row]);
      }
    };
    auto mark = marks.begin();
    for (const std::size_t row : kept_) {
      for (; mark != marks.end() && *mark <= times[row]; ++mark) {
        *mark < times[row] ? add(*mark, row, false) : void();
      }
      add(times[row], row, true);
    }
    data_.rows_of_data = kept_.size();
    for (std::size_t i = 0; i < starts.size(); ++i) {
      add_restarts(i, starts[i], rows.begins[i]);
    }
    return rows;
  }

  /// Only for a stream that has a row within one of its intervals.
  void add_restarts(std::size_t stream, const std::set<double>& starts,
                    const std::vector<double>& begins) {
    const auto passes_a_row = [&](std::size_t row) {
      return row > 0 && data_.times[row - 1] > std::fmax(begins[row], problem_.start) &&
             data_.times[row - 1] < data_.times[row];
    };
    if (!data_.streams[stream].has_incidence() ||
        std::ranges::none_of(data_.rows_observed(stream), passes_a_row)) {
      return;
    }
    NumberColumn marks{"", data_.columns[stream].span, {}, ""};
    for (const double time : data_.times) {
      marks.values.push_back(starts.contains(time) ? 1 : 0);
    }
    data_.streams[stream].restarts = data_.columns.size();
    data_.columns.push_back(std::move(marks));
  }

  TimeSeries series_;
  const DataKeys& keys_;
  const Problem& problem_;
  Observations& data_;
  std::vector<double> dates_;   // by which `from` and `to` know each row
  std::vector<double> begins_;  // of each row's own interval
  std::vector<std::vector<double>> stream_begins_;
  std::vector<std::size_t> kept_;
};

}  // namespace

DataRows lay_out_rows(TimeSeries series, const std::vector<Coverage>& coverage,
                      const DataKeys& keys, const Problem& problem, Observations& data,
                      Names& warnings) {
  return RowLayout(std::move(series), keys, problem, data).lay_out(coverage, warnings);
}

}  // namespace episweep

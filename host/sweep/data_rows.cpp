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
      column_begins_.push_back(
          coverage[i] == Coverage::own_row ? begins_ : since_last_value(column, coverage[i]));
      if (coverage[i] == Coverage::cumulative) {
        take_differences(column, warnings);
      }
    }
    for (std::size_t i = 0; i < data_.streams.size(); ++i) {
      for (std::size_t other = 0; other < coverage.size() && coverage[i] != Coverage::own_row;
           ++other) {
        const Stream& stream = data_.streams[i];
        const bool is_trials = stream.kind == kernel::NoiseKind::binomial &&
                               stream.first.text == series_.columns[other].name;
        if (is_trials || (coverage[other] != Coverage::own_row &&
                          stream.mentions(series_.columns[other].name))) {
          match_intervals(i, other, coverage[other] != Coverage::own_row, warnings);
        }
      }
    }
    return written(interval_starts());
  }

 private:
  void find_intervals() {
    std::vector<double>& times = series_.times.values;
    dates_ = series_.begins.empty() ? times : series_.begins;
    data_.is_dated_by_beginnings = keys_.is_after || !series_.begins.empty();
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
    // With `from`, the start may lie long before the table's first row.
    if (const auto second = std::ranges::upper_bound(times, times[0]);
        std::isnan(begins_[0]) && std::isfinite(keys_.from) && second != times.end() &&
        2 * times[0] - *second > problem_.start) {
      std::fill(begins_.begin(), begins_.begin() + (second - times.begin()),
                2 * times[0] - *second);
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

  /// Among empty cells, another mark of a gap is a value that was withheld.
  [[nodiscard]] std::vector<double> since_last_value(const NumberColumn& column,
                                                     Coverage coverage) const {
    const std::vector<double>& times = series_.times.values;
    const auto text_of = [](const Span& cell) {
      return replaced(std::string(trimmed(cell.text())), "\"", "");
    };
    const bool has_marks = coverage == Coverage::accumulated &&
                           std::ranges::any_of(column.cells, is_plain_gap, text_of);
    std::vector<double> begins(times.size());
    std::vector<std::size_t> ends;
    for (std::size_t row = 0; row < begins.size(); ++row) {
      begins[row] = ends.empty() ? begins_[0] : times[ends.back()];
      const std::string text = has_marks ? text_of(column.cells[row]) : "";
      const bool is_withheld = !is_plain_gap(text) && parse_number(text) != 0.0;
      ends.insert(ends.end(), is_withheld || !std::isnan(column.values[row]) ? 1 : 0, row);
    }
    // The table may begin in the middle of the first interval.
    if (ends.size() > 1 && coverage == Coverage::accumulated) {
      const double usual = 2 * times[ends[0]] - times[ends[1]];
      const double slack = (times[ends[1]] - times[ends[0]]) / 8;
      double& first = begins[ends[0]];
      first = usual < std::fmax(first, problem_.start) - slack ? usual : first;
    }
    return begins;
  }

  /// A count and its trials must cover the same time.
  void match_intervals(std::size_t stream, std::size_t other, bool is_summed, Names& warnings) {
    NumberColumn& own = series_.columns[stream];
    const NumberColumn& used = series_.columns[other];
    std::size_t unlike = 0;
    for (const std::size_t row : kept_) {
      const auto begin = [&](std::size_t i) {
        return std::fmax(column_begins_[i][row], problem_.start);
      };
      if (!std::isnan(own.values[row]) && begin(stream) != begin(other)) {
        own.values[row] = is_summed ? std::nan("") : own.values[row];
        ++unlike;
      }
    }
    const auto stalls = [&](std::size_t a, std::size_t b) {
      return !(used.values[a] < used.values[b]);
    };
    const bool rises = kept_.size() > 3 && std::ranges::adjacent_find(kept_, stalls) == kept_.end();
    if (unlike > 0 && is_summed) {
      warnings.push_back(
          fmt::format("'{}' and '{}' do not cover the same time in {}, which the fit leaves out",
                      own.name, used.name, counted(unlike, "row")));
    } else if (!is_summed && (rises || unlike > 0)) {
      warnings.push_back(
          fmt::format("'{1}' is taken as it stands in each row, though '{0}' covers the time since "
                      "its last value. "
                      "Unless '{1}' is a population, give its total for that time, or list it "
                      "under `cumulative` too",
                      own.name, used.name));
    }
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
        const double begin = column_begins_[i][row];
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
        rows.begins[i].push_back(column_begins_[i][row]);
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
    data_.first_of_data = times[kept_[0]];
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
  std::vector<std::vector<double>> column_begins_;
  std::vector<std::size_t> kept_;
};

}  // namespace

DataRows lay_out_rows(TimeSeries series, const std::vector<Coverage>& coverage,
                      const DataKeys& keys, const Problem& problem, Observations& data,
                      Names& warnings) {
  return RowLayout(std::move(series), keys, problem, data).lay_out(coverage, warnings);
}

}  // namespace episweep

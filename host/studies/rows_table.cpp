#include "host/studies/rows_table.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <string>
#include <utility>
#include <vector>

#include "host/run/describe.hpp"
#include "host/store/points.hpp"
#include "host/store/status.hpp"

namespace episweep {
namespace {

std::vector<std::size_t> choose_columns(const RowsOptions& options,
                                        const Description& description) {
  Names names;
  std::ranges::transform(description.columns, std::back_inserter(names), &Column::name);
  std::vector<std::size_t> chosen;
  for (const Span& item : options.columns) {
    const std::string name = normal_name(item.text());
    const auto found = std::ranges::find(names, name);
    const bool always_there = name == "sample" || name == "time" ||
                              std::ranges::count(description.axes, name, &ResultAxis::name) > 0;
    if (found != names.end()) {
      chosen.push_back(static_cast<std::size_t>(found - names.begin()));
    } else if (!always_there) {
      item.fail("the result has no column '" + name + "'", suggestion(name, names));
    }
  }
  const bool over_time = options.trajectories;
  if (over_time && description.times == 0) {
    throw InputError("the sweep saved no trajectories; add [trajectories] to it, and run it again");
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    const Role role = description.columns[i].role;
    const bool usual =
        over_time ? role == Role::trajectory || role == Role::status : role != Role::trajectory;
    if (usual && options.columns.empty()) {
      chosen.push_back(i);
    }
  }
  return chosen;
}

class RowWriter {
 public:
  RowWriter(const Results& results, std::vector<std::size_t> columns)
      : results_(results), description_(results.description()), columns_(std::move(columns)) {
    if (std::ranges::any_of(columns_, [&](std::size_t i) {
          return description_.columns[i].role == Role::trajectory;
        })) {
      times_ = results.times();
    }
  }

  [[nodiscard]] Names headings(const Points& points) const {
    Names names = points.axis_names();
    if (description_.has_samples()) {
      names.emplace_back("sample");
    }
    if (!times_.empty()) {
      names.emplace_back("time");
    }
    for (const std::size_t column : columns_) {
      names.push_back(description_.columns[column].name);
    }
    return names;
  }

  void write_point(TableSink& out, std::uint64_t point, const Names& labels) const {
    const std::uint64_t samples =
        times_.empty() ? description_.samples : description_.keep.value_or(description_.samples);
    for (std::uint64_t first = 0; first < samples; first += description_.block_rows) {
      const RowRange part{first, std::min(description_.block_rows, samples - first)};
      std::vector<std::vector<double>> values;
      for (const std::size_t column : columns_) {
        const Column& about = description_.columns[column];
        const std::uint64_t start = about.role == Role::sampled ? 0 : point * description_.samples;
        values.push_back(
            results_.read(column, description_.values_of(about, {start + first, part.count})));
      }
      for (std::uint64_t row = 0; row < part.count; ++row) {
        for (std::size_t time = 0; time < std::max<std::size_t>(times_.size(), 1); ++time) {
          write_line(out, labels, first + row, values, row, time);
        }
      }
    }
  }

 private:
  void write_line(TableSink& out, const Names& labels, std::uint64_t sample,
                  const std::vector<std::vector<double>>& values, std::size_t row,
                  std::size_t time) const {
    out.texts(labels);
    if (description_.has_samples()) {
      out.count(sample);
    }
    if (!times_.empty()) {
      out.number(times_[time]);
    }
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      const Column& about = description_.columns[columns_[j]];
      const double value =
          values[j][about.role == Role::trajectory ? row * times_.size() + time : row];
      if (about.role == Role::status) {
        out.text(status_text(static_cast<std::size_t>(value)).name);
      } else if (about.role == Role::method) {
        out.text(row_method_name(static_cast<kernel::RowMethod>(static_cast<int>(value))));
      } else {
        out.number_of_width(value, about.width);
      }
    }
  }

  const Results& results_;
  const Description& description_;
  std::vector<std::size_t> columns_;
  std::vector<double> times_;
};

}  // namespace

Table rows_table(const Results& results, const RowsOptions& options, const Context& context) {
  note_when_r0_is_taken(results.description(), context);
  const Points points(results, options.where);
  const RowWriter writer(results, choose_columns(options, results.description()));
  return {writer.headings(points), [points, writer, &context](TableSink& out) {
            points.for_each([&](std::uint64_t point) {
              context.throw_if_stopped();
              writer.write_point(out, point, points.labels(point));
            });
            out.finish();
          }};
}

}  // namespace episweep

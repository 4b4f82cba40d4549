#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <iterator>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/table.hpp"
#include "host/run/describe.hpp"
#include "host/store/points.hpp"
#include "host/store/status.hpp"
#include "host/store/survey.hpp"

namespace episweep::cli {
namespace {

std::vector<std::size_t> choose_columns(const Arguments& arguments,
                                        const Description& description) {
  Names names;
  std::ranges::transform(description.columns, std::back_inserter(names), &Column::name);
  std::vector<std::size_t> chosen;
  for (const Span& item : arguments.list("--columns")) {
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
  const bool over_time = arguments.has("--trajectories");
  if (over_time && description.times == 0) {
    throw InputError("the sweep saved no trajectories; add [trajectories] to it, and run it again");
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    const Role role = description.columns[i].role;
    const bool usual =
        over_time ? role == Role::trajectory || role == Role::status : role != Role::trajectory;
    if (usual && !arguments.has("--columns")) {
      chosen.push_back(i);
    }
  }
  return chosen;
}

/// A line for each row; or, if a trajectory is among the columns, for each kept row and time.
class Exporter {
 public:
  Exporter(const ResultFile& file, std::vector<std::size_t> columns)
      : file_(file), description_(file.description()), columns_(std::move(columns)) {
    if (std::ranges::any_of(columns_, [&](std::size_t i) {
          return description_.columns[i].role == Role::trajectory;
        })) {
      times_ = file.times();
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

  void write_point(Table& table, std::uint64_t point, const Names& labels) const {
    const std::uint64_t samples =
        times_.empty() ? description_.samples : description_.keep.value_or(description_.samples);
    for (std::uint64_t first = 0; first < samples; first += description_.block_rows) {
      const RowRange part{first, std::min(description_.block_rows, samples - first)};
      std::vector<std::vector<double>> values;
      for (const std::size_t column : columns_) {
        const Column& about = description_.columns[column];
        const std::uint64_t start = about.role == Role::sampled ? 0 : point * description_.samples;
        values.push_back(
            file_.read(column, description_.values_of(about, {start + first, part.count})));
      }
      for (std::uint64_t row = 0; row < part.count; ++row) {
        for (std::size_t time = 0; time < std::max<std::size_t>(times_.size(), 1); ++time) {
          write_line(table, labels, first + row, values, row, time);
        }
      }
    }
  }

 private:
  void write_line(Table& table, const Names& labels, std::uint64_t sample,
                  const std::vector<std::vector<double>>& values, std::size_t row,
                  std::size_t time) const {
    table.texts(labels);
    if (description_.has_samples()) {
      table.text(std::to_string(sample));
    }
    if (!times_.empty()) {
      table.number(times_[time]);
    }
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      const Column& about = description_.columns[columns_[j]];
      const double value =
          values[j][about.role == Role::trajectory ? row * times_.size() + time : row];
      if (about.role == Role::status) {
        table.text(status_text(static_cast<std::size_t>(value)).name);
      } else if (about.role == Role::method) {
        table.text(row_methods.at(static_cast<std::size_t>(value)));
      } else {
        table.number(value, about.width);
      }
    }
  }

  const ResultFile& file_;
  const Description& description_;
  std::vector<std::size_t> columns_;
  std::vector<double> times_;
};

void do_export(const Arguments& arguments) {
  const FinishedResult result(arguments.text("RESULT"));
  note_when_r0_is_taken(result.file.description());
  const Description& description = result.file.description();
  const Points points(result.file, arguments.all("--where"));
  const Exporter exporter(result.file, choose_columns(arguments, description));

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(nullptr, &std::fclose);
  if (arguments.has("--output")) {
    check_plain_output(arguments.text("--output"), arguments.text("RESULT"));
    file.reset(std::fopen(arguments.text("--output").c_str(), "we"));
    if (!file) {
      throw_system_error("cannot write '" + arguments.text("--output") + "'");
    }
  }
  Table table(exporter.headings(points), file ? file.get() : stdout, arguments.has("--csv"));
  points.for_each(
      [&](std::uint64_t point) { exporter.write_point(table, point, points.labels(point)); });
  table.finish();
}

}  // namespace

Command export_command() {
  return {
      "export",
      "Print a result's rows as a table",
      "episweep export dengue-treatment.h5 --where tau_1=0.5 --columns peak_infected,I_1",
      {result_option(),
       {"--columns", "NAMES", "The columns after the axes; a trajectory adds a line for each time"},
       where_option(),
       {"--trajectories", "", "The saved trajectories in place of the outputs"},
       {"--csv", "", "CSV even on a terminal"},
       {"-o,--output", "FILE", "Write CSV to a file"}},
      do_export};
}

}  // namespace episweep::cli

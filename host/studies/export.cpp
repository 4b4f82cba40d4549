// A result's own rows, as a table.
#include <algorithm>
#include <cstdio>
#include <map>
#include <memory>
#include <set>
#include <utility>

#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/store/labels.hpp"
#include "host/store/points.hpp"
#include "host/store/result_file.hpp"
#include "host/store/status.hpp"
#include "host/studies/fit_draws.hpp"
#include "host/studies/schedules.hpp"
#include "host/studies/studies.hpp"
#include "host/support/limits.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

struct RowsOptions {
  std::vector<Span> columns;  // after the axes; none: the outputs, or else the trajectories
  std::vector<Span> where;
  bool trajectories = false;
};

/// One column, or the first of a whole array.
struct Chosen {
  std::size_t column;
  bool whole;
};

std::vector<Chosen> choose_columns(const RowsOptions& options, const Description& description) {
  std::vector<Chosen> chosen;
  for (const Span& item : options.columns) {
    const std::string name = normal_name(item.text());
    const bool always_there = name == "sample" || name == "time" ||
                              (name == "replicate" && description.has_replicates()) ||
                              (name == "date" && description.calendar.start) ||
                              std::ranges::count(description.axes, name, &ResultAxis::name) > 0 ||
                              std::ranges::count(description.groups, name, &ResultAxis::name) > 0;
    if (!always_there || std::ranges::count(description.columns, name, &Column::name) > 0) {
      const std::vector<std::size_t> named = description.columns_named(item, std::nullopt);
      chosen.push_back({named[0], named.size() > 1 || description.columns[named[0]].array == name});
    }
  }
  const bool over_time = options.trajectories;
  if (over_time && description.times == 0) {
    throw InputError("the sweep saved no trajectories; add [trajectories] to it, and run it again");
  }
  for (std::size_t i = 0; i < description.columns.size(); ++i) {
    const Role role = description.columns[i].role;
    const bool usual =
        over_time ? role == Role::trajectory || role == Role::status : role != Role::trajectory;
    if (usual && options.columns.empty() && description.columns[i].place == 0) {
      chosen.push_back({i, !description.columns[i].array.empty()});
    }
  }
  return chosen;
}

/// A row has a line for each combination of the labels of its arrays, and for each time.
class RowWriter {
 public:
  RowWriter(const ResultFile& results, const Labels& labels, std::vector<Chosen> chosen)
      : results_(results), description_(results.description()), chosen_(std::move(chosen)) {
    std::vector<std::size_t> arrays;
    for (const auto [column, whole] : chosen_) {
      arrays.insert(arrays.end(), whole ? 1 : 0, column);
      if (description_.columns[column].role == Role::trajectory && times_.empty()) {
        times_ = results.times();
        dates_ = description_.calendar.cells_of(times_);
      }
    }
    indices_ = labels.indices_of(arrays);
    std::map<std::string, std::uint64_t> positions;
    add_lines(labels, positions);
  }

  [[nodiscard]] Names headings(const Points& points) const {
    Names names = points.axis_names();
    names.insert(names.end(), description_.has_samples() ? 1 : 0, "sample");
    names.insert(names.end(), description_.has_replicates() ? 1 : 0, "replicate");
    names.insert(names.end(), indices_.begin(), indices_.end());
    names.insert(names.end(), times_.empty() ? 0 : 1, "time");
    names.insert(names.end(), dates_.empty() ? 0 : 1, "date");
    for (const auto [column, whole] : chosen_) {
      names.push_back(whole ? description_.columns[column].array
                            : description_.columns[column].name);
    }
    return names;
  }

  void write_point(TableSink& out, std::uint64_t point, const Names& labels) const {
    const std::uint64_t samples =
        times_.empty() ? description_.samples : description_.keep.value_or(description_.samples);
    for (std::uint64_t first = 0; first < samples; first += description_.block_rows) {
      const RowRange part{first, std::min(description_.block_rows, samples - first)};
      std::vector<std::vector<double>> values(description_.columns.size());
      for (const std::size_t column : needed_) {
        const Column& about = description_.columns[column];
        if (about.role == Role::sampled) {
          values[column].resize(part.count);
          results_.read_draws(column, part, values[column].data());
        } else {
          values[column] = results_.read(
              column,
              description_.values_of(about, {point * description_.samples + first, part.count}));
        }
      }
      for (std::uint64_t row = 0; row < part.count; ++row) {
        for (const Line& line : lines_) {
          for (std::size_t time = 0; time < std::max<std::size_t>(times_.size(), 1); ++time) {
            out.texts(labels);
            if (description_.has_samples()) {
              out.count((first + row) / description_.replicates);
            }
            if (description_.has_replicates()) {
              out.count((first + row) % description_.replicates);
            }
            write_line(out, line, values, row, time);
          }
        }
      }
    }
  }

 private:
  struct Line {
    Names labels;
    std::vector<std::size_t> columns;
  };

  /// For every choice of labels on the indices that have no position yet.
  void add_lines(const Labels& labels, std::map<std::string, std::uint64_t>& positions) {
    if (positions.size() < indices_.size()) {
      const std::string& index = indices_[positions.size()];
      for (std::uint64_t position = 0; position < description_.group(index).size; ++position) {
        if (labels.allows(index, position)) {
          positions[index] = position;
          add_lines(labels, positions);
        }
      }
      positions.erase(index);
      return;
    }
    if (lines_.size() == limits::expanded_terms / 10) {
      throw InputError(
          "the arrays' labels combine in too many ways for one table; choose some with " +
          option("columns"));
    }
    Line& line = lines_.emplace_back();
    for (const std::string& index : indices_) {
      line.labels.push_back(description_.group(index).labels[positions[index]]);
    }
    for (const auto [column, whole] : chosen_) {
      std::uint64_t place = 0;
      for (const std::string& index : whole ? description_.columns[column].indices : Names{}) {
        place = place * description_.group(index).size + positions[index];
      }
      line.columns.push_back(column + place);
      needed_.insert(column + place);
    }
  }

  void write_line(TableSink& out, const Line& line, const std::vector<std::vector<double>>& values,
                  std::size_t row, std::size_t time) const {
    out.texts(line.labels);
    if (!times_.empty()) {
      out.number(times_[time]);
    }
    if (!dates_.empty()) {
      out.text(dates_[time]);
    }
    for (const std::size_t column : line.columns) {
      const Column& about = description_.columns[column];
      const double value =
          values[column][about.role == Role::trajectory ? row * times_.size() + time : row];
      if (about.role == Role::status) {
        out.text(status_text(static_cast<std::size_t>(value)).name);
      } else if (about.role == Role::method) {
        out.text(row_method_name(static_cast<kernel::RowMethod>(static_cast<int>(value))));
      } else {
        out.number_of_width(value, about.width);
      }
    }
  }

  const ResultFile& results_;
  const Description& description_;
  std::vector<Chosen> chosen_;
  Names indices_;
  std::vector<Line> lines_;
  std::set<std::size_t> needed_;
  std::vector<double> times_;
  Names dates_;
};

/// A line for each row; or, if a trajectory is among the columns, for each kept row and time.
Table rows_table(const ResultFile& results, const RowsOptions& options, const Context& context) {
  results.description().need_rows("`export`", "use `summary`");
  const Labels labels(results.description(), options.where);
  const Points points(results, labels.other_conditions());
  const RowWriter writer(results, labels, choose_columns(options, results.description()));
  return {writer.headings(points),
          [points, writer, &context](TableSink& out) {
            points.for_each([&](std::uint64_t point) {
              context.throw_if_stopped();
              writer.write_point(out, point, points.labels(point));
            });
            out.finish();
          },
          types_of(results.description())};
}

/// A line for each draw, and for each time if a trajectory is among the columns.
Table draws_table(const FitDraws& draws, const Context& context) {
  Names headings{"chain", "draw"};
  std::ranges::copy(draws.time_headings(), std::back_inserter(headings));
  std::ranges::transform(draws.chosen, std::back_inserter(headings), &FitResult::Variable::name);
  return {headings, [&draws, &context](TableSink& out) {
            const std::size_t each = draws.fit.draws / draws.fit.chains;
            for (std::size_t draw = 0; draw < draws.fit.draws; ++draw) {
              context.throw_if_stopped();
              for (std::size_t time = 0; time < draws.time_count(); ++time) {
                out.count(draw / each);
                out.count(draw % each);
                draws.write_time(out, time);
                for (const FitResult::Variable& variable : draws.chosen) {
                  out.number(draws.at(variable, draw, time));
                }
              }
            }
            out.finish();
          }};
}

void send(const Table& table, const Arguments& arguments, Caller& caller) {
  if (!arguments.has("--output")) {
    caller.reads_a_terminal = caller.reads_a_terminal && !arguments.has("--csv");
    caller.show(table);
    return;
  }
  check_plain_output(arguments.text("--output"), arguments.text("RESULT"));
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
      std::fopen(arguments.text("--output").c_str(), "we"), &std::fclose);
  if (!file) {
    throw_system_error("cannot write '" + arguments.text("--output") + "'");
  }
  write_table(table, [&](std::string_view text) { write_to(file.get(), text); }, false);
}

void do_export(const Arguments& arguments, Caller& caller) {
  const RowsOptions options{arguments.list("--columns"), arguments.spans("--where"),
                            arguments.has("--trajectories")};
  if (is_fit_file(arguments.text("RESULT"))) {
    const FitDraws draws = read_fit_draws(arguments, options.columns, options.trajectories, caller);
    send(draws_table(draws, caller), arguments, caller);
    return;
  }
  const ResultFile result = open_result(arguments.text("RESULT"), caller);
  send(arguments.has("--schedules") ? schedules_table(result, arguments.spans("--where"))
                                    : rows_table(result, options, caller),
       arguments, caller);
}

}  // namespace

Command export_command() {
  return {
      "export",
      "Print a result's rows, or a fit's draws, as a table",
      "episweep export dengue-treatment.h5 --where tau_1=0.5 --columns peak_infected,I_1",
      {result_option(),
       {"--columns", "NAMES", "The columns after the axes; a trajectory adds a line for each time"},
       where_option(),
       {"--trajectories", "", "The saved trajectories in place of the outputs"},
       {"--schedules", "", "The exact knots of the controls, in a result of `control`"},
       {"--csv", "", "CSV even on a terminal"},
       {"-o,--output", "FILE", "Write CSV to a file"}},
      do_export};
}

}  // namespace episweep

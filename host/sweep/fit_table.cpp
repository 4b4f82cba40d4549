#include "host/sweep/fit_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>

#include "host/sweep/data_columns.hpp"
#include "host/sweep/data_doubts.hpp"
#include "host/sweep/fit_targets.hpp"
#include "host/sweep/priors.hpp"

namespace episweep {
namespace {

using kernel::NoiseKind;

struct NoiseEntry {
  std::string_view name;
  NoiseKind kind;
  std::string_view arguments;
  bool counts;
};

constexpr std::array noise_table{
    NoiseEntry{"poisson", NoiseKind::poisson, "mean", true},
    NoiseEntry{"negative_binomial", NoiseKind::negative_binomial, "mean, size", true},
    NoiseEntry{"binomial", NoiseKind::binomial, "trials, chance", true},
    NoiseEntry{"normal", NoiseKind::normal, "mean, sd", false},
    NoiseEntry{"lognormal", NoiseKind::lognormal, "median, sigma", false}};

Stream stream_of(const std::string& name, const Syntax& call) {
  Names known;
  for (const NoiseEntry& entry : noise_table) {
    known.emplace_back(entry.name);
    if (call.kind != Syntax::Kind::call || call.text != entry.name) {
      continue;
    }
    const std::size_t count = split(entry.arguments, ',').size();
    if (call.operands.size() != count) {
      call.span.fail(fmt::format("'{}' takes {}", entry.name, counted(count, "argument")),
                     fmt::format("write `{}({})`", entry.name, entry.arguments));
    }
    return {name, entry.kind, call.operands[0],
            count > 1 ? call.operands[1] : number_syntax(1e100, call.span)};
  }
  call.span.fail("expected the distribution of '" + name + "', as in poisson(I)",
                 suggestion(call.text, known, "choose from " + joined(known)));
}

class FitReader {
 public:
  FitReader(const Value& table, Sweep& sweep)
      : table_(table), sweep_(sweep), problem_(sweep.problem), model_(*sweep.problem.model) {}

  void read(const Value* outputs, const NameClaim& claim, const TableOpener& open) {
    table_.allow_only({"data", "time", "draws", "seed", "priors", "observe", "where", "from", "to",
                       "interval", "across", "groups", "cumulative", "accumulate", "missing",
                       "targets"});
    const Value* draws = table_.find("draws");
    sampling_.count = draws != nullptr ? draws->whole(100, limits::fit_draws) : 4000;
    if (const Value* seed = table_.find("seed")) {
      sampling_.seed = seed->whole(0, std::numeric_limits<std::int64_t>::max());
    }
    read_targets(outputs);
    const bool has_data =
        fit_.targets.empty() || table_.find("data") != nullptr || table_.find("observe") != nullptr;
    has_data ? read_streams() : table_.allow_only({"draws", "seed", "priors", "targets"});
    (void)lines_of("priors", "`beta = { uniform = [0, 5] }`");
    PriorReader priors(table_.require("priors", ""), problem_, fit_, claim);
    if (has_data) {
      sampling_.table = open(table_.require("data", "\"cases.csv\""));
      read_data(priors.names());
    }
    Names lines(names_.size());
    std::ranges::transform(names_, lines.begin(), &ColumnName::stem);
    sampling_.varied = priors.unknowns(lines);
    std::erase(sampling_.warnings, "");
    sweep_.design.sampling = std::move(sampling_);
    sweep_.fit = std::make_shared<const Observations>(std::move(fit_));
  }

 private:
  [[nodiscard]] const std::vector<Value>& lines_of(const std::string& key,
                                                   const std::string& example) const {
    const Value* lines = table_.find(key);
    if (lines == nullptr || lines->table().empty()) {
      table_.key_span.fail("the fit has no [fit." + key + "]",
                           "add it, with lines like " + example);
    }
    return lines->table();
  }

  void read_targets(const Value* outputs) {
    if (table_.find("targets") != nullptr) {
      for (const Value& item : lines_of("targets", "`\"r0()\" = { range = [1.5, 3] }`")) {
        if (fit_.targets.size() == limits::fit_targets) {
          item.key_span.fail(
              "a fit may have " + counted(limits::fit_targets, "target") + " at most",
              "give them as a table of data");
        }
        fit_.targets.push_back(read_target(item, outputs, model_, sampling_.warnings));
      }
    }
  }

  /// With a free index, a line stands for a column of each label, such as cases_child.
  void read_streams() {
    for (const Value& item : lines_of("observe", "`cases = \"poisson(I)\"`")) {
      const Elements elements = model_.groups().elements(parse_expression(item.text_span()));
      const std::string key = normal_name(item.key);
      const std::string stem = elements.indices.empty() ? key : key.substr(0, key.find('['));
      for (const Elements::Element& element : elements.all) {
        const std::string name = plain_name(stem, element.labels);
        if (std::ranges::count(fit_.streams, name, &Stream::name) > 0) {
          item.key_span.fail("'" + name + "' is observed twice", "keep one of them");
        }
        if (fit_.streams.size() == limits::outputs / kernel::pointwise_terms) {
          item.key_span.fail(
              fmt::format("a fit may observe {} columns at most", fit_.streams.size()),
              "add some groups together");
        }
        fit_.streams.push_back(stream_of(name, element.expression));
        names_.push_back({stem, elements.indices, element.labels});
      }
    }
  }

  void read_data(const Names& unknowns) {
    const DataKeys keys = read_data_keys(table_, model_);
    Names& warnings = sampling_.warnings;
    DataColumns columns = read_data_columns(sampling_.table, table_, keys, fit_.streams, names_,
                                            model_, unknowns, warnings);
    if (table_.find("interval") == nullptr &&
        std::ranges::any_of(fit_.streams, &Stream::has_incidence)) {
      warnings.push_back(warning_of_interval(columns.series, model_.calendar()));
    }
    const DataRows rows =
        lay_out_rows(std::move(columns.series), columns.coverage, keys, problem_, fit_, warnings);
    time_cells_ = rows.time_cells;
    if ((fit_.times.size() + 1) * fit_.streams.size() * kernel::pointwise_terms >
        limits::saved_values_a_row) {
      table_.key_span.fail("a fit may have " +
                               count_text(limits::saved_values_a_row / kernel::pointwise_terms) +
                               " cells of data at most",
                           "add the counts up by week");
    }
    if (problem_.missing_end) {
      check_scale_of_times();
      problem_.end = std::max(problem_.start, fit_.times.back());
      problem_.missing_end.reset();
      check_span(problem_, time_cells_.back());
    }
    for (std::size_t i = 0; i < fit_.streams.size(); ++i) {
      check_values(i);
      const bool is_plain = columns.coverage[i] == Coverage::own_row;
      Names doubts = is_plain ? warnings_of_counts(fit_, i, columns.headings[i], table_) : Names{};
      doubts.push_back(is_plain || (keys.is_after && columns.coverage[i] == Coverage::cumulative)
                           ? warning_of_long_interval(fit_, i, rows, problem_.start)
                           : "");
      for (const std::string& doubt : fit_.streams[i].has_incidence() ? doubts : Names{}) {
        warnings.insert(warnings.end(), std::ranges::count(warnings, doubt) == 0 ? 1 : 0, doubt);
      }
    }
  }

  /// Without an end to hold them to, times on another scale would be solved for in earnest.
  void check_scale_of_times() {
    const double first = fit_.times[0];
    const auto start = model_.calendar().start;
    const Date spreadsheet_zero = Date::of(std::chrono::year(1899) / 12 / 30);
    if (start && first > 5000 && std::abs(first - start->days_since(spreadsheet_zero)) < 1000) {
      time_cells_[0].fail(
          "this looks like a spreadsheet's number for a date, and would be taken as days since the "
          "start",
          "format the column as dates, or give [time] an end if it is meant");
    }
    if (fit_.times.size() > 2 && first - problem_.start > 20 * (fit_.times.back() - first) &&
        fit_.times.back() > first) {
      sampling_.warnings.push_back(
          fmt::format("the data begin at t = {}, long after the model's start at t = {}. If the "
                      "initial values belong nearer to the data, "
                      "give [time] a start; if not, give it an end",
                      first, problem_.start));
    }
  }

  void check_values(std::size_t place) const {
    const Stream& stream = fit_.streams[place];
    const NumberColumn& column = fit_.columns[place];
    const NoiseEntry& noise = *std::ranges::find(noise_table, stream.kind, &NoiseEntry::kind);
    const std::vector<std::size_t> rows = fit_.rows_observed(place);
    if (rows.empty()) {
      column.span.fail("this column has no values", "fill it, or remove it from [fit.observe]");
    }
    for (const std::size_t row : rows) {
      const double value = column.values[row];
      if (noise.counts && (value < 0 || value != std::floor(value) || value > 0x1p53)) {
        column.cells[row].fail(fmt::format("'{}' is {}, so this must be a whole number from 0 up",
                                           stream.name, noise.name),
                               "correct it, or if it marks a gap list it under `missing` in [fit]; "
                               "for rates and averages, use `normal` or `lognormal`");
      }
      if (stream.kind == NoiseKind::lognormal && value <= 0) {
        column.cells[row].fail("'" + stream.name + "' is lognormal, so this must be above 0",
                               "write NA, or use a distribution of counts");
      }
    }
    check_needs(place, rows);
  }

  /// What a stream's arguments need of the rows in which it is observed.
  void check_needs(std::size_t place, const std::vector<std::size_t>& rows) const {
    const Stream& stream = fit_.streams[place];
    const NumberColumn& own = fit_.columns[place];
    for (const NumberColumn& other : fit_.columns) {
      if (model_.find(other.name) != nullptr || !stream.mentions(other.name)) {
        continue;
      }
      for (const std::size_t row : rows) {
        if (std::isnan(other.values[row])) {
          other.cells[row].fail(
              fmt::format("'{}' is observed in this row, and needs '{}'", stream.name, other.name),
              "fill this cell, or write NA for both");
        }
        if (stream.kind == NoiseKind::binomial && stream.first.text == other.name &&
            own.values[row] > other.values[row]) {
          own.cells[row].fail("this count is above its trials in '" + other.name + "'",
                              "correct one of them");
        }
      }
    }
    if (!stream.has_incidence()) {
      return;
    }
    for (const std::size_t row : rows) {
      if (row > 0 && fit_.times[row] == fit_.times[row - 1]) {
        time_cells_[row].fail(
            fmt::format("line {} has this time too, which leaves no interval for an incidence",
                        time_cells_[row - 1].line()),
            "add the rows together, or give each group a column");
      }
      if (fit_.times[row] == problem_.start && own.values[row] != 0) {
        time_cells_[row].fail(
            "this row is at the start, so its incidence is 0 whatever the parameters",
            "if each row's date begins its interval, give `interval = \"after\"` in [fit]; if it "
            "ends it, start one interval earlier in [time]");
      }
    }
  }

  const Value& table_;
  Sweep& sweep_;
  Problem& problem_;
  const Model& model_;
  Observations fit_;
  Sampling sampling_;
  std::vector<ColumnName> names_;  // of the streams
  std::vector<Span> time_cells_;
};

}  // namespace

void read_fit_table(const Value& table, const Value* outputs, Sweep& sweep, const NameClaim& claim,
                    const TableOpener& open) {
  FitReader(table, sweep).read(outputs, claim, open);
}

}  // namespace episweep

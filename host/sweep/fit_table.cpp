#include "host/sweep/fit_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <numeric>
#include <set>

#include "host/model/algebra/derivative.hpp"
#include "host/support/sorting.hpp"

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

/// The names and the calls in a stream's arguments.
std::vector<const Syntax*> parts_of(const Stream& stream) {
  std::vector<const Syntax*> parts{&stream.first, &stream.second};
  for (std::size_t next = 0; next < parts.size(); ++next) {
    for (const Syntax& operand : parts[next]->operands) {
      parts.push_back(&operand);
    }
  }
  return parts;
}

bool mentions(const Stream& stream, Syntax::Kind kind, const std::string& text) {
  return std::ranges::any_of(parts_of(stream), [&](const Syntax* part) {
    return part->kind == kind && part->text == text;
  });
}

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

template <class Item>
void put_in_order(std::vector<Item>& items, const std::vector<std::size_t>& order) {
  const std::vector<Item> before = items;
  std::ranges::transform(order, items.begin(), [&](std::size_t row) { return before[row]; });
}

class FitReader {
 public:
  FitReader(const Value& table, Sweep& sweep)
      : table_(table), sweep_(sweep), problem_(sweep.problem), model_(*sweep.problem.model) {}

  void read(const NameClaim& claim, const TableOpener& open) {
    table_.allow_only({"data", "time", "draws", "seed", "priors", "observe"});
    const Value* draws = table_.find("draws");
    sampling_.count = draws != nullptr ? draws->whole(100, limits::fit_draws) : 4000;
    if (const Value* seed = table_.find("seed")) {
      sampling_.seed = seed->whole(0, std::numeric_limits<std::int64_t>::max());
    }
    read_streams();
    read_priors(claim);
    sampling_.table = open(table_.require("data", "\"cases.csv\""));
    read_data();
    check_times();
    for (std::size_t stream = 0; stream < fit_.streams.size(); ++stream) {
      check_values(stream);
    }
    warn_of_long_intervals();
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

  [[nodiscard]] bool is_used(const std::string& name) const {
    return std::ranges::any_of(fit_.streams, [&](const Stream& stream) {
      return mentions(stream, Syntax::Kind::name, name);
    });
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
      }
    }
  }

  /// An array's name stands for all of its entries.
  [[nodiscard]] Names names_in(const Value& item) const {
    const std::string key = normal_name(item.key);
    const std::string stem = key.substr(0, key.find('['));
    const Names indices = model_.groups().indices_of(stem);
    if (indices.empty() || model_.find(key) != nullptr ||
        (key != stem && without_subscripts(key) != plain_name(stem, indices))) {
      return {key};
    }
    Names names;
    for (const auto& element :
         model_.groups().elements(*model_.groups().whole_array(stem, item.key_span)).all) {
      names.push_back(element.expression.text);
    }
    return names;
  }

  void read_priors(const NameClaim& claim) {
    for (const Value& item : lines_of("priors", "`beta = { uniform = [0, 5] }`")) {
      for (const std::string& written : names_in(item)) {
        const std::string plain = without_subscripts(written);
        const bool is_new = model_.find(plain) == nullptr && plain != "t" && is_used(plain);
        if (is_new && std::ranges::count(sampling_.varied, plain, &Varied::name) > 0) {
          item.key_span.fail("'" + plain + "' is given twice", "keep one of them");
        }
        sampling_.varied.push_back(
            read_distribution(is_new ? plain : claim(written, item.key_span), item));
        if (!sampling_.varied.back().log_density) {
          item.span.fail("a prior must be continuous",
                         "use `uniform`, or fit once for each value and compare the evidence");
        }
        if (sampling_.varied.size() > limits::unknowns) {
          item.key_span.fail(fmt::format("a fit may have {} unknowns at most", limits::unknowns),
                             "fix some in [set]");
        }
      }
    }
  }

  /// A name is the model's if it can be, then a prior's, and only then a column's.
  void add_other_columns(Names& wanted) {
    const Names headings = read_headings(sampling_.table, wanted);
    const auto is_wanted = [&](const std::string& name) {
      return std::ranges::count(wanted, name) > 0;
    };
    std::set<std::string> seen;
    for (const Stream& stream : fit_.streams) {
      for (const Syntax* part : parts_of(stream)) {
        const std::string& name = part->text;
        if (part->kind != Syntax::Kind::name || name == "t" || name == "pi" || name == "π" ||
            !seen.insert(name).second) {
          continue;
        }
        const bool is_taken = model_.find(name) != nullptr ||
                              std::ranges::count(sampling_.varied, name, &Varied::name) > 0;
        const bool is_column = std::ranges::any_of(headings, [&](const std::string& heading) {
          return is_taken ? heading == name : lower_case(heading) == lower_case(name);
        });
        if (is_taken && is_column && !is_wanted(name)) {
          sampling_.warnings.push_back(
              fmt::format("'{}' in [fit.observe] is the model's or a prior's, and not the data's "
                          "column of that name; to use the column, rename it",
                          name));
        } else if (!is_taken && name == wanted[0]) {
          part->span.fail("this is the column of times", "write `t`");
        } else if (!is_taken && !is_column) {
          Names known = headings;
          std::ranges::transform(model_.definitions(), std::back_inserter(known),
                                 &Definition::name);
          const auto near = closest_name(name, known);
          part->span.fail("unknown name '" + name + "'",
                          (near ? "did you mean '" + *near + "'? If not, " : "") +
                              "give it a prior in [fit.priors], or a column in the data");
        } else if (!is_taken && !is_wanted(name)) {
          wanted.push_back(name);
        }
      }
    }
  }

  void read_data() {
    const Value& time = table_.require("time", "\"day\"");
    Names wanted{normal_name(time.text())};
    std::ranges::transform(fit_.streams, std::back_inserter(wanted), &Stream::name);
    if (std::ranges::count(wanted, wanted[0]) > 1) {
      time.span.fail("this column is observed too", "name the column of times or dates");
    }
    add_other_columns(wanted);
    fit_.columns = read_columns_with_gaps(sampling_.table, wanted, model_.calendar());
    const std::vector<double> times = fit_.columns[0].values;
    std::vector<std::size_t> order = first_indices(times.size());
    sort_stably(order, {}, [&](std::size_t row) { return times[row]; });
    for (NumberColumn& column : fit_.columns) {
      put_in_order(column.values, order);
      put_in_order(column.cells, order);
      sampling_.warnings.insert(sampling_.warnings.end(), column.warning.empty() ? 0 : 1,
                                column.warning);
    }
    fit_.times = fit_.columns[0].values;
    time_cells_ = fit_.columns[0].cells;
    fit_.columns.erase(fit_.columns.begin());
    const std::size_t values = (times.size() + 1) * fit_.streams.size() * kernel::pointwise_terms;
    if (values > limits::saved_values_a_row) {
      time.span.fail("a fit may have " +
                         count_text(limits::saved_values_a_row / kernel::pointwise_terms) +
                         " cells of data at most",
                     "add the counts up by week");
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

  void check_times() {
    if (problem_.missing_end) {
      check_scale_of_times();
      problem_.end = std::max(problem_.start, fit_.times.back());
      problem_.missing_end.reset();
      check_span(problem_, time_cells_.back());
    }
    const Calendar& calendar = model_.calendar();
    for (std::size_t row = 0; row < fit_.times.size(); ++row) {
      if (fit_.times[row] < problem_.start || fit_.times[row] > problem_.end) {
        time_cells_[row].fail(
            fmt::format("this time is outside the span from {} to {}",
                        calendar.text_of(problem_.start), calendar.text_of(problem_.end)),
            "change [time], or remove the row");
      }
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
        column.cells[row].fail(
            fmt::format("'{}' is {}, so this must be a whole number from 0 up", stream.name,
                        noise.name),
            "correct it or write NA; for rates and averages, use `normal` or `lognormal`");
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
      if (model_.find(other.name) != nullptr || !mentions(stream, Syntax::Kind::name, other.name)) {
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
    if (!mentions(stream, Syntax::Kind::call, "incidence")) {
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
            "start one interval earlier in [time], or write NA for '" + stream.name + "' here");
      }
    }
  }

  /// Where rows are regular, one that was left out makes the next count stand for two intervals.
  void warn_of_long_intervals() {
    std::vector<double> lengths(fit_.times.size());
    std::adjacent_difference(fit_.times.begin(), fit_.times.end(), lengths.begin());
    lengths[0] -= problem_.start;
    std::vector<double> sorted = lengths;
    std::ranges::sort(sorted);
    const double usual = sorted[sorted.size() / 2];
    const auto regular = std::ranges::count_if(
        lengths, [&](double length) { return std::abs(length - usual) <= 0.15 * usual; });
    if (lengths.size() < 6 || 4 * regular < 3 * std::ssize(lengths)) {
      return;
    }
    for (std::size_t place = 0; place < fit_.streams.size(); ++place) {
      for (const std::size_t row : fit_.rows_observed(place)) {
        if (lengths[row] > 1.5 * usual &&
            mentions(fit_.streams[place], Syntax::Kind::call, "incidence")) {
          sampling_.warnings.push_back(
              fmt::format("the count on line {} of the data is compared with the incidence over a "
                          "time of {}, where most rows have {}. If "
                          "it does not cover all of that, check its time, and add a row with NA "
                          "where its interval begins",
                          time_cells_[row].line(), readable(lengths[row]), readable(usual)));
          return;
        }
      }
    }
  }

  const Value& table_;
  Sweep& sweep_;
  Problem& problem_;
  const Model& model_;
  Observations fit_;
  Sampling sampling_;
  std::vector<Span> time_cells_;
};

}  // namespace

void read_fit_table(const Value& table, Sweep& sweep, const NameClaim& claim,
                    const TableOpener& open) {
  FitReader(table, sweep).read(claim, open);
}

}  // namespace episweep

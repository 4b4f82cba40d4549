#include "host/fitting/forecast.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/fitting/marginal.hpp"
#include "host/fitting/predictive.hpp"
#include "host/fitting/spacing.hpp"
#include "host/store/status.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// Each draw walks on several times, until there are so many paths, or so many numbers in all.
constexpr std::size_t wanted_paths = 40'000;
constexpr std::size_t most_numbers = 20'000'000;

bool are_arguments(kernel::NoiseKind kind, double first, double second) {
  const bool is_chance = kind == kernel::NoiseKind::binomial;
  const bool may_be_infinite =
      kind == kernel::NoiseKind::negative_binomial;  // it is then Poisson's
  return std::isfinite(may_be_infinite ? first : first + second) &&
         (kind == kernel::NoiseKind::normal || first > -1e-9) &&
         (is_chance ? second > -1e-9 && second < 1 + 1e-9 : second > 0);
}

class Forecaster {
 public:
  Forecaster(const FitResult& fit, const Sweep& sweep, const Context& context)
      : fit_(fit),
        sweep_(sweep),
        data_(*sweep.fit),
        problem_(sweep.problem),
        context_(context),
        seed_(~kernel::keyed(2, fit.origin.seed)) {
    problem_.outputs.clear();
  }

  std::vector<Forecast> run(const ForecastOptions& options) {
    const std::map<std::vector<double>, std::vector<std::size_t>> groups =
        streams_by_times(options.until);
    std::ranges::for_each(options.settings, std::bind_front(&Forecaster::read_setting, this));
    draw_paths(options.until);
    for (const auto& [times, streams] : groups) {
      simulate(times, streams);
    }
    std::erase_if(found_, [](const Forecast& one) { return one.times.empty(); });
    return std::move(found_);
  }

 private:
  /// The times begin with the stream's last in the data, from which an incidence counts.
  std::map<std::vector<double>, std::vector<std::size_t>> streams_by_times(const Span& until) {
    const Calendar& calendar = problem_.model->calendar();
    const double last_day =
        calendar.start ? number_or_date(until, calendar) : constant_value(until);
    std::map<std::vector<double>, std::vector<std::size_t>> groups;
    problem_.end = problem_.start;
    for (std::size_t i = 0; i < data_.streams.size(); ++i) {
      std::vector<double> times;
      for (const std::size_t row : data_.rows_observed(i)) {
        times.push_back(data_.times[row]);
      }
      std::vector<double> later =
          times_to_come(times, problem_.start, last_day - last_day_of(0, sweep_),
                        limits::forecast_rows, calendar);
      if (later.size() > limits::forecast_rows) {
        until.fail("a forecast may have " + counted(limits::forecast_rows, "row") + " at most",
                   "end it sooner");
      }
      found_.push_back({data_.streams[i].name, later, {}});
      data_end_ = std::max(data_end_, times.back());
      cells_ += 3 * later.size();
      if (!later.empty()) {
        problem_.end = std::max(problem_.end, later.back());
        later.insert(later.begin(), times.back());
        groups[later].push_back(i);
      }
    }
    if (groups.empty()) {
      until.fail(fmt::format("the data end at {}, and their next row would come after this",
                             calendar.text_of(last_day_of(data_end_, sweep_))),
                 "give a later time");
    }
    return groups;
  }

  [[nodiscard]] bool is_observed_or_an_sd(const std::string& name) const {
    return std::ranges::count(problem_.walks, name, &Walk::sd_name) > 0 ||
           std::ranges::any_of(data_.streams,
                               [&](const Stream& one) { return one.mentions(name); });
  }

  [[nodiscard]] bool acts_later(const std::string& name) const {
    const Model& model = *problem_.model;
    Graph graph;
    Binding binding(model, graph, problem_.start);
    binding.set(name, graph.leaf(Op::input, 0));
    // As inputs, the others cannot hide it behind a factor of 0.
    for (const Definition& other : model.definitions()) {
      if (other.is_settable() && other.name != name && other.data == Data::none) {
        binding.set(other.name, graph.leaf(Op::input, 1), true);
      }
    }
    NodeIds nodes = nodes_of_motion(binding);
    nodes.erase(nodes.begin(), nodes.begin() + std::ssize(model.states()));
    for (const Definition& other : model.definitions()) {
      if (is_observed_or_an_sd(other.name)) {
        nodes.push_back(binding.value_of(other.name));
      }
    }
    return std::ranges::count(graph.needed_by(nodes), graph.leaf(Op::input, 0)) > 0;
  }

  void check_nuisance(const std::string& name, double value, const Span& use) const {
    const auto has_it = [&](const Names& week) { return std::ranges::count(week, name) > 0; };
    if (!is_observed_or_an_sd(name) || std::ranges::any_of(data_.weekdays, has_it)) {
      use.fail("a forecast cannot set '" + name + "'",
               "set a `param`, a walk's sd, or an unknown that [fit.observe] names");
    }
    if (value < 0 && std::ranges::count(problem_.walks, name, &Walk::sd_name) > 0) {
      use.fail("an sd cannot be below 0", "write 0 to stop the walk");
    }
  }

  void read_setting(const std::string& text) {
    const Span all = span_of(option("set"), text);
    const std::size_t equals = std::min(text.find('='), text.size());
    const auto unknown = std::ranges::find(
        fit_.variables, normal_name(trimmed(text.substr(0, equals))), &FitResult::Variable::name);
    if (unknown != fit_.variables.end() && !unknown->walk.empty()) {
      all.fail("a forecast cannot set one piece of a walk",
               "set '" + unknown->walk + "', which then holds from the data's end on");
    }
    std::pair<std::string, double> setting;
    if (unknown != fit_.variables.end() && unknown->role == "nuisance" && equals < text.size()) {
      setting = {unknown->name, constant_value({all.source, equals + 1, all.length - equals - 1})};
      check_nuisance(setting.first, setting.second, all);
    } else {
      setting = read_assignment(*problem_.model, text);
      if (problem_.model->at(setting.first).kind != Definition::Kind::parameter) {
        all.fail("an initial value belongs to the fitted past, which a forecast leaves alone",
                 "set a `param`");
      }
      if (!acts_later(setting.first)) {
        all.fail("'" + setting.first +
                     "' has no effect after the start, and a forecast leaves the fitted past alone",
                 "set a parameter that a rate or an observation uses");
      }
      problem_.late_values.push_back({setting.first, data_end_, setting.second});
    }
    settings_[setting.first] = setting.second;
  }

  /// An unknown that only the noise or a prior has acts on the future alone, so a setting replaces
  /// it.
  [[nodiscard]] std::vector<double> column_of(const std::string& name, bool takes_setting) const {
    const auto unknown = std::ranges::find(fit_.variables, name, &FitResult::Variable::name);
    if (unknown == fit_.variables.end()) {
      throw EnvironmentError("the fit has lost its draws of '" + name + "'; fit it again");
    }
    const bool is_set = settings_.contains(name) && (takes_setting || unknown->role == "nuisance");
    std::vector<double> column(paths_);
    for (std::size_t path = 0; path < paths_; ++path) {
      column[path] = is_set ? settings_.at(name) : unknown->values[path * fit_.draws / paths_];
    }
    return column;
  }

  void draw_paths(const Span& until) {
    double inputs = 0;
    for (const Walk& walk : problem_.walks) {
      inputs += walk.pieces_before(problem_.end);
    }
    if (inputs > limits::inputs) {
      until.fail(fmt::format("the walks would have more than the limit of {} pieces by then",
                             limits::inputs),
                 "end it sooner");
    }
    const std::size_t most =
        most_numbers / (cells_ + problem_.inputs.size() + static_cast<std::size_t>(inputs));
    const std::size_t wanted = std::min(most, std::max(wanted_paths, fit_.draws));
    paths_ =
        wanted < fit_.draws ? std::max<std::size_t>(wanted, 100) : wanted / fit_.draws * fit_.draws;
    std::vector<Input> plain = std::exchange(problem_.inputs, {});
    const auto add = [&](const std::string& name, const std::vector<double>& column) {
      problem_.inputs.push_back({name, column[0]});
      columns_.insert(columns_.end(), column.begin(), column.end());
    };
    for (Walk& walk : problem_.walks) {
      std::vector<std::vector<double>> pieces;
      for (std::size_t piece = 0; piece < walk.pieces; ++piece) {
        std::erase_if(plain, [&](const Input& input) { return input.name == walk.name_of(piece); });
        // A piece that nothing has informed is drawn afresh for each path. So is any from the
        // data's end on, if the sd is set.
        if (settings_.contains(walk.sd_name)
                ? static_cast<double>(piece) < walk.pieces_before(data_end_)
                : walk.time_of(piece) <= data_end_ || !data_.targets.empty()) {
          pieces.push_back(column_of(walk.name_of(piece), false));
        }
      }
      walk.pieces = static_cast<std::size_t>(walk.pieces_before(problem_.end + 1e-6 * walk.every));
      walk.walk_on(
          pieces,
          walk.sd_name.empty() ? std::vector(paths_, walk.sd) : column_of(walk.sd_name, true),
          seed_);
      for (std::size_t piece = 0; piece < walk.pieces; ++piece) {
        add(walk.name_of(piece), pieces[piece]);
      }
    }
    for (const Input& input : plain) {
      add(input.name, column_of(input.name, false));
    }
  }

  /// A column at these times, which has its last value where the table gives none.
  [[nodiscard]] Syntax column_ahead(const NumberColumn& column, const Forecast& forecast) const {
    std::vector<Syntax> steps;
    double value = 0;
    bool is_held = false;
    std::size_t row = 0;
    for (const double time : forecast.times) {
      const double slack = 1e-9 * problem_.span();
      const double before = value;
      double given_at = -HUGE_VAL;
      for (; row < data_.times.size() && data_.times[row] <= time + slack; ++row) {
        given_at = std::isnan(column.values[row]) ? given_at : data_.times[row];
        value = std::isnan(column.values[row]) ? value : column.values[row];
      }
      is_held = is_held || given_at < time - slack;
      const Syntax has_come{
          Syntax::Kind::comparison,
          0,
          ">",
          {name_syntax("t", column.span), number_syntax(time - slack, column.span)},
          false,
          column.span};
      if (value != before) {
        const Syntax step = number_syntax(value - before, column.span);
        steps.push_back(time == forecast.times[0]
                            ? step
                            : chain_syntax(Syntax::Kind::product, {step, has_come}, column.span));
      }
    }
    if (is_held) {
      context_.warn(
          Concern::fit,
          fmt::format("the forecast of '{0}' takes '{1}' to stay at its last value; to give "
                      "others, add rows with '{1}' and without '{0}' to the fit's data",
                      forecast.target, column.name));
    }
    return chain_syntax(Syntax::Kind::sum, std::move(steps), column.span);
  }

  [[nodiscard]] Stream without_columns(std::size_t place) const {
    Stream stream = data_.streams[place];
    const auto replace = [&](Syntax& syntax, const auto& self) -> void {
      const auto column = std::ranges::find(data_.columns, syntax.text, &NumberColumn::name);
      if (syntax.kind == Syntax::Kind::name && column != data_.columns.end() &&
          problem_.model->find(syntax.text) == nullptr &&
          std::ranges::count(problem_.inputs, syntax.text, &Input::name) == 0) {
        syntax = inverted_if(syntax.inverted, column_ahead(*column, found_[place]));
        return;
      }
      for (Syntax& operand : syntax.operands) {
        self(operand, self);
      }
    };
    replace(stream.first, replace);
    replace(stream.second, replace);
    return stream;
  }

  void simulate(const std::vector<double>& times, const std::vector<std::size_t>& streams) {
    Problem problem = problem_;
    problem.times = times;
    problem.end = times.back();
    problem.trajectories.clear();
    for (const std::size_t place : streams) {
      const Stream stream = without_columns(place);
      problem.trajectories.insert(
          problem.trajectories.end(),
          {{stream.name, stream.first}, {stream.name + "'s noise", stream.second}});
    }
    const AuditedProblem engine(std::make_shared<const LoweredProblem>(problem), {.rows = paths_},
                                context_);
    const Solutions solved =
        engine.compiled->solve(RowSource::of_columns(columns_, paths_), {0, paths_}, context_);
    engine.audit(columns_, solved, context_);
    for (std::size_t i = 0; i < streams.size(); ++i) {
      Forecast& forecast = found_[streams[i]];
      const kernel::NoiseKind kind = data_.streams[streams[i]].kind;
      forecast.sorted.resize(forecast.times.size());
      for_each_in_parallel(forecast.times.size(), context_.threads, [&](std::size_t row) {
        Random noise(kernel::keyed(kernel::keyed(seed_, streams[i]), row));
        std::vector<double> seen(paths_);
        for (std::size_t path = 0; path < paths_; ++path) {
          const double first = solved.trajectories[2 * i][path * times.size() + row + 1];
          const double second = solved.trajectories[2 * i + 1][path * times.size() + row + 1];
          seen[path] =
              are_arguments(kind, first, second) ? replicate(kind, first, second, noise) : NAN;
        }
        forecast.sorted[row] = sorted_values(seen);
      });
      tell_of_failures(forecast, std::ranges::max(solved.status));
    }
  }

  void tell_of_failures(const Forecast& forecast, kernel::Status worst) const {
    const std::size_t fewest =
        std::ranges::min_element(forecast.sorted, {}, &std::vector<double>::size)->size();
    if (forecast.sorted[0].empty()) {
      throw InputError(
          fmt::format("no path of '{}' could be forecast; look for a setting that makes a rate, a "
                      "mean or an sd negative or infinite",
                      forecast.target));
    }
    if (fewest < paths_) {
      const StatusText failure = status_text(worst == kernel::ok ? kernel::not_finite : worst);
      context_.warn(
          Concern::failed_rows,
          fmt::format(
              "{:.3g}% of the paths of '{}' failed as {}, and its quantiles leave them out: {}",
              100 * static_cast<double>(paths_ - fewest) / static_cast<double>(paths_),
              forecast.target, failure.name, failure.advice));
    }
  }

  const FitResult& fit_;
  const Sweep& sweep_;
  const Observations& data_;
  Problem problem_;
  const Context& context_;
  std::uint64_t seed_;
  Assignments settings_;
  double data_end_ = -HUGE_VAL;  // the last time at which anything is observed
  std::size_t cells_ = 0;        // that a path has
  std::size_t paths_ = 0;
  std::vector<double> columns_;  // [input][path]
  std::vector<Forecast> found_;
};

}  // namespace

double Forecast::quantile(std::size_t row, double level) const {
  const std::vector<double>& values = sorted[row];
  const double count = std::ceil(level * static_cast<double>(values.size()) - 1e-9);
  return values.empty() ? NAN : values[static_cast<std::size_t>(std::max(count, 1.0)) - 1];
}

std::vector<Forecast> forecasts_of(const FitResult& fit, const Sweep& sweep,
                                   const ForecastOptions& options, const Context& context) {
  if (sweep.fit->streams.empty()) {
    throw InputError(
        "this fit has only targets, and so no data to go on from; sweep its draws with design = "
        "\"posterior\"");
  }
  return Forecaster(fit, sweep, context).run(options);
}

double last_day_of(double time, const Sweep& sweep) {
  return time -
         (sweep.fit->is_dated_by_beginnings && sweep.problem.model->calendar().start ? 1 : 0);
}

}  // namespace episweep

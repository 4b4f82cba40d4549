#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "host/fitting/marginal.hpp"
#include "host/fitting/targets.hpp"
#include "host/report/bands.hpp"
#include "host/report/diagram.hpp"
#include "host/report/figures.hpp"
#include "host/report/page.hpp"
#include "host/run/describe.hpp"
#include "host/support/sorting.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_unknowns_paired = 8;
constexpr std::size_t most_streams_drawn = 24;
constexpr std::size_t draws_in_a_pair = 500;
constexpr std::size_t bins = 36;

/// A binomial count is drawn as a share, in percent, if its trials are a number or a column.
bool turn_into_shares(FitResult::Observed& observed, const Observations& data, const Model& model) {
  const auto stream = std::ranges::find(data.streams, observed.name, &Stream::name);
  if (stream == data.streams.end() || stream->kind != kernel::NoiseKind::binomial) {
    return false;
  }
  const Syntax& written = stream->first;
  const auto column = std::ranges::find(data.columns, written.text, &NumberColumn::name);
  const bool is_column = written.kind == Syntax::Kind::name && column != data.columns.end() &&
                         model.find(written.text) == nullptr;
  const auto rows = data.rows_observed(static_cast<std::size_t>(stream - data.streams.begin()));
  if ((!is_column && written.kind != Syntax::Kind::number) ||
      rows.size() != observed.values.size()) {
    return false;
  }
  for (std::vector<double>* values : {&observed.values, &observed.predicted}) {
    for (std::size_t i = 0; i < values->size(); ++i) {
      (*values)[i] *= 100 / (is_column ? column->values[rows[i % rows.size()]] : written.number);
    }
  }
  return true;
}

/// Each has a scale of its own.
Figures target_figures(const Sweep& sweep, const FitResult& fit, const Context& context) {
  const std::vector<FitTarget>& targets = sweep.fit->targets;
  if (targets.empty()) {
    return {};
  }
  std::vector<double> values;
  for (const FitResult::Variable& unknown :
       std::span(fit.variables).first(sweep.problem.inputs.size())) {
    values.insert(values.end(), unknown.values.begin(), unknown.values.end());
  }
  const Solutions solved = Targets(sweep, context.on_cpu()).solve(values, fit.draws, context);
  Figures figures;
  for (std::size_t i = 0; i < std::min(targets.size(), most_streams_drawn); ++i) {
    const FitTarget& target = targets[i];
    const auto label = sweep.labels.find(normal_name(target.name));
    const std::string& name = label != sweep.labels.end() ? label->second : target.name;
    const Marginal found = marginal_of(solved.outputs[i]);
    const Estimate wanted{target.is_range() ? std::nan("") : target.mean, target.low, target.high};
    figures.push_back(
        {target.name + " and its target",
         svg_of(IntervalPlot{.x_label = name,
                             .categories = {"Fitted", "Target"},
                             .series = {{"", {{found.median, found.low, found.high}, wanted}}},
                             .colours_rows = true}),
         fmt::format("{}: the median and the central 95% of the draws, and the {} {}.", name,
                     target.is_range() ? "range" : "target of", target.text())});
  }
  return figures;
}

Figures predictive_figures(const Sweep& sweep, const FitResult& fit) {
  Figures figures;
  for (FitResult::Observed stream :
       std::span(fit.streams).first(std::min(fit.streams.size(), most_streams_drawn))) {
    std::string label = sweep.labels.contains(stream.name)
                            ? sweep.labels.at(stream.name)
                            : capitalised(replaced(stream.name, "_", " "));
    label += turn_into_shares(stream, *sweep.fit, *sweep.problem.model) ? ", % of the trials" : "";
    TracePlot plot{time_label_of(sweep),
                   label,
                   bands_over(stream.times, stream.predicted, 0),
                   {},
                   fit.calendar};
    const Trace& data = plot.traces.emplace_back(dots_of(stream));
    figures.push_back(
        {stream.name + " and the fit", svg_of(plot),
         fmt::format("{}: {}, over the central 50% and 95% of what {} predict, noise included.",
                     label, counted(data.spots.size(), "observation"),
                     counted(fit.draws, "draw"))});
  }
  return figures;
}

Figures walk_figures(const Sweep& sweep, const FitResult& fit) {
  Figures figures;
  for (const Walk& walk : sweep.problem.walks) {
    std::vector<double> times;
    std::vector<std::vector<double>> sorted;
    for (const FitResult::Variable& piece : fit.variables) {
      if (piece.walk == walk.name) {
        times.insert(times.end(), {piece.time, piece.time + walk.every});
        sorted.push_back(sorted_values(piece.values));
      }
    }
    const auto quantiles = [&](std::size_t place, Levels levels) {
      std::ranges::transform(levels, levels.begin(),
                             [&](double level) { return quantile_of(sorted[place / 2], level); });
      return levels;
    };
    const Words words = words_for(sweep, walk.name);
    figures.push_back(
        {walk.name + " as a walk",
         svg_of(TracePlot{
             time_label_of(sweep), words.label, bands_of(times, quantiles), {}, fit.calendar}),
         capitalised(words.title) + " in each interval: the median, and the central 50% and 95%."});
  }
  return figures;
}

Figures fitted_trajectory_figures(const Sweep& sweep, const FitResult& fit) {
  Figures figures;
  for (const Output& saved :
       std::span(sweep.problem.trajectories)
           .first(std::min(sweep.problem.trajectories.size(), most_streams_drawn))) {
    const auto stored = std::ranges::find(fit.trajectories, saved.name, &FitResult::Variable::name);
    if (stored != fit.trajectories.end()) {
      const Words words = words_for(sweep, saved, saved.name);
      const std::size_t first =
          calls(saved.expression, "incidence") && fit.times.size() > 1 ? 1 : 0;
      figures.push_back({saved.name + " over time",
                         svg_of(TracePlot{time_label_of(sweep),
                                          words.label,
                                          bands_over(fit.times, stored->values, first),
                                          {},
                                          fit.calendar}),
                         capitalised(words.title) + " over time, without noise."});
    }
  }
  return figures;
}

/// The axis reaches a little into the prior, so that its slope shows without the posterior becoming
/// a spike.
Figure density_figure(const Words& words, const FitResult::Variable& variable,
                      const Varied* prior) {
  const std::vector<double> sorted = sorted_values(variable.values);
  const double low = quantile_of(sorted, 0.001);
  const double high = quantile_of(sorted, 0.999);
  if (!(high > low)) {
    return {variable.name, "", capitalised(words.title) + " does not vary."};
  }
  const double width = (high - low) / bins;
  TracePlot plot{words.label, "Density", {{"posterior", Trace::Style::area, 0, {{low, 0}}}}};
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const double from = low + width * static_cast<double>(bin);
    const auto count =
        std::ranges::lower_bound(sorted, from + width) - std::ranges::lower_bound(sorted, from);
    const double density = static_cast<double>(count) / static_cast<double>(sorted.size()) / width;
    plot.traces[0].spots.insert(plot.traces[0].spots.end(),
                                {{from, density}, {from + width, density}});
  }
  plot.traces[0].spots.push_back({high, 0});
  plot.traces.push_back({"", Trace::Style::line, 0, plot.traces[0].spots});
  if (prior != nullptr) {
    const double from = std::clamp(prior->quantile(0.005), low - 2 * (high - low), low);
    const double to = std::clamp(prior->quantile(0.995), high, high + 2 * (high - low));
    const double tallest = std::ranges::max(plot.traces[0].spots, {}, &Spot::y).y;
    Trace& curve = plot.traces.emplace_back(Trace{"prior", Trace::Style::dashed, 1});
    for (int i = 0; i <= 120; ++i) {
      const double x = std::lerp(from, to, i / 120.0);
      const double density = std::exp(prior->log_density(x));
      curve.spots.insert(curve.spots.end(), density < 2 * tallest ? 1 : 0, {x, density});
    }
  }
  return {variable.name + " posterior", svg_of(plot), capitalised(words.title) + "."};
}

Words variable_words(const Sweep& sweep, const std::string& name) {
  const auto output = std::ranges::find(sweep.problem.outputs, name, &Output::name);
  return output != sweep.problem.outputs.end() ? words_for(sweep, *output, name)
                                               : words_for(sweep, name);
}

Figures density_figures(const Sweep& sweep, const FitResult& fit) {
  Figures figures;
  const std::vector<Varied>& priors = sweep.design.sampling->varied;
  for (const FitResult::Variable& variable :
       std::span(fit.variables)
           .first(std::min(fit.variables.size(), priors.size() + most_columns_shown))) {
    const auto prior = std::ranges::find(priors, variable.name, &Varied::name);
    if (variable.walk.empty()) {
      figures.push_back(density_figure(variable_words(sweep, variable.name), variable,
                                       prior != priors.end() && !prior->link ? &*prior : nullptr));
    }
  }
  return figures;
}

/// The most correlated first.
Figures pair_figures(const Sweep& sweep, const FitResult& fit) {
  struct Pair {
    const FitResult::Variable* across;
    const FitResult::Variable* up;
    double correlation;
  };
  const std::size_t unknowns = std::min(sweep.design.sampling->varied.size(), fit.variables.size());
  std::vector<Marginal> marginals;
  std::vector<Pair> pairs;
  for (std::size_t j = 0; j < unknowns; ++j) {
    marginals.push_back(marginal_of(fit.variables[j].values));
    for (std::size_t i = 0; i < j && fit.variables[j].walk.empty(); ++i) {
      if (!fit.variables[i].walk.empty()) {
        continue;
      }
      double sum = 0;
      for (std::size_t draw = 0; draw < fit.draws; ++draw) {
        sum += (fit.variables[i].values[draw] - marginals[i].mean) *
               (fit.variables[j].values[draw] - marginals[j].mean);
      }
      pairs.push_back(
          {&fit.variables[i], &fit.variables[j],
           sum / static_cast<double>(fit.draws - 1) / marginals[i].sd / marginals[j].sd});
    }
  }
  sort_stably(pairs, std::greater{},
              [](const Pair& pair) { return std::fmax(std::abs(pair.correlation), 0); });
  pairs.resize(std::min(pairs.size(), most_unknowns_paired * (most_unknowns_paired - 1) / 2));
  Figures figures;
  for (const auto& [across, up, correlation] : pairs) {
    Trace trace{"", Trace::Style::specks};
    for (const std::uint64_t draw : thinned(fit.draws, draws_in_a_pair)) {
      trace.spots.push_back({across->values[draw], up->values[draw]});
    }
    const std::string title = up->name + " against " + across->name;
    figures.push_back(
        {title,
         svg_of(TracePlot{
             words_for(sweep, across->name).label, words_for(sweep, up->name).label, {trace}}),
         fmt::format("{}, in {}. Their correlation is {:.2f}.", title,
                     counted(trace.spots.size(), "draw"), correlation)});
  }
  return figures;
}

}  // namespace

std::string fit_page(const FitResult& fit, const std::string& file, const Context& given) {
  const Sweep sweep = recorded_sweep(fit);
  Document page(title_of(sweep.title, fit.sweep_name, fit.origin));
  page.paragraph(shortened(opening_comment(fit.origin.model), 1000));
  add_diagram(page, *sweep.problem.model);
  Context context = page.showing(given);
  const DiagnosticLog log(context);
  tell_of_inputs(sweep, context);
  tell_of_system(sweep, build_system(sweep.problem), context);
  context.warn_of_each(Concern::fit, fit.warnings);
  page.section("The data and the fit", predictive_figures(sweep, fit));
  page.section("The targets and the fit", target_figures(sweep, fit, context));
  page.section("Rates that change", walk_figures(sweep, fit));
  page.heading("Estimates and diagnostics");
  std::vector<Names> rows{
      {"", "Mean", "SD", "Median", "95% credible interval", "Effective draws", "R-hat"}};
  for (const FitResult::Variable& variable : fit.variables) {
    const Marginal found = marginal_of(variable.values);
    const bool is_date = std::ranges::any_of(
        sweep.design.sampling->varied,
        [&](const Varied& prior) { return prior.name == variable.name && prior.is_date; });
    const auto text = [&](double x) { return is_date ? fit.calendar.day_of(x) : readable(x); };
    rows.push_back({capitalised(variable_words(sweep, variable.name).title), text(found.mean),
                    readable(found.sd, 3) + (is_date ? " days" : ""), text(found.median),
                    text(found.low) + " to " + text(found.high), readable(variable.ess, 7),
                    fmt::format("{:.3f}", variable.rhat)});
  }
  page.table(rows);
  page.paragraph(fmt::format(
      "{} come from {} independent runs, with the seed {}. The log evidence is {:.3f} ± {}. {}",
      counted(fit.draws, "draw"), fit.chains, fit.origin.seed, fit.log_evidence,
      readable(fit.log_evidence_error, 1),
      std::ranges::all_of(log.lasting(), &Diagnostic::is_caveat)
          ? "None of the checks found a reason to doubt the fit."
          : "See the warnings above."));
  page.section("Priors and posteriors", density_figures(sweep, fit));
  page.section("Pairs", pair_figures(sweep, fit));
  page.section("Trajectories", fitted_trajectory_figures(sweep, fit));
  page.heading("Repeating the fit");
  page.paragraph("It was made by episweep " + fit.program_version +
                 ". Its file holds all that is needed:");
  page.quote("episweep fit " + shell_word(file) + " -o again.h5");
  page.quote(fit.sweep_name, fit.origin);
  return page.html();
}

}  // namespace episweep

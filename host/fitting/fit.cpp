#include "host/fitting/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <memory>

#include "host/fitting/checks.hpp"
#include "host/fitting/predictive.hpp"
#include "host/run/describe.hpp"
#include "host/run/destination.hpp"
#include "host/support/options.hpp"
#include "host/support/stopwatch.hpp"
#include "host/support/threads.hpp"
#include "host/sweep/fitted_with.hpp"

namespace episweep {
namespace {

FitResult described_fit(const Sweep& sweep, const Chains& chains) {
  FitResult fit{origin_of(sweep), program_version(),
                std::filesystem::path(sweep.source->name).filename().string(),
                sweep.problem.model->calendar()};
  fit.settings = constant_settings(sweep);
  fit.chains = chains_of_a_fit;
  fit.draws = static_cast<std::size_t>(chains.draws.size());
  fit.log_evidence = chains.log_evidence;
  fit.log_evidence_error = chains.log_evidence_error;
  return fit;
}

void add_outputs(const Sweep& sweep, const AuditedProblem& engine,
                 const std::vector<double>& values, FitResult& fit, Context context) {
  const DiagnosticLog log(context);
  Solutions solved =
      engine.compiled->solve(RowSource::of_columns(values, fit.draws), {0, fit.draws}, context);
  engine.audit(values, solved, context);
  std::ranges::transform(log.lasting(), std::back_inserter(fit.warnings), &Diagnostic::text);
  for (std::size_t i = 0; i < sweep.problem.outputs.size(); ++i) {
    const auto missing =
        std::ranges::count_if(solved.outputs[i], [](double x) { return !std::isfinite(x); });
    if (missing > 0) {
      fit.warnings.push_back(fmt::format(
          "'{}' failed or gave NaN in {} of the draws, and its figures leave those out",
          sweep.problem.outputs[i].name, count_text(static_cast<std::uint64_t>(missing))));
    }
    fit.variables.push_back({sweep.problem.outputs[i].name,
                             description_of(sweep, sweep.problem.outputs[i]), "output",
                             std::move(solved.outputs[i])});
  }
  fit.times = sweep.problem.times;
  for (std::size_t i = 0; i < sweep.problem.trajectories.size(); ++i) {
    fit.trajectories.push_back({sweep.problem.trajectories[i].name,
                                description_of(sweep, sweep.problem.trajectories[i]), "trajectory",
                                std::move(solved.trajectories[i])});
  }
}

/// Its warnings are given with the fit's own.
void check_targets(const Targets& targets, const std::vector<double>& values, FitResult& fit,
                   Context context) {
  context.on_diagnostic = [&](const Diagnostic& one) {
    one.is_caveat ? context.note(one.text) : fit.warnings.push_back(one.text);
  };
  targets.check_draws(values, fit.draws, context);
}

/// The pieces of a walk are marked. Weekdays' factors are scaled to a mean of 1, as they act.
void add_unknowns(const Sweep& sweep, const std::vector<double>& values, FitResult& fit) {
  for (const Varied& prior : sweep.design.sampling->varied) {
    const auto own = std::span(values).subspan(fit.variables.size() * fit.draws, fit.draws);
    fit.variables.push_back(
        {prior.name,
         description_of(sweep, prior.name),
         sweep.problem.model->find(prior.name) != nullptr ? "parameter" : "nuisance",
         {own.begin(), own.end()}});
  }
  const auto from = [&](const std::string& name, std::size_t count) {
    return std::span(std::ranges::find(fit.variables, name, &FitResult::Variable::name), count);
  };
  for (const Walk& walk : sweep.problem.walks) {
    for (std::size_t place = 0; FitResult::Variable & piece : from(walk.name_of(0), walk.pieces)) {
      piece.description = description_of(sweep, walk.name);
      piece.role = "parameter";
      piece.walk = walk.name;
      piece.time = walk.time_of(place++);
    }
  }
  for (const Names& week : sweep.fit->weekdays) {
    const auto days = from(week[0], week.size());
    for (std::size_t draw = 0; draw < fit.draws; ++draw) {
      double mean = 0;
      for (const FitResult::Variable& day : days) {
        mean += day.values[draw] / static_cast<double>(days.size());
      }
      for (FitResult::Variable& day : days) {
        day.values[draw] /= mean;
      }
    }
  }
}

FitResult fit_posterior(const Sweep& sweep, const Context& context) {
  context.note("fitting " + sweep.fit->summary(sweep.problem.model->calendar()));
  std::unique_ptr<AuditedProblem> outputs;
  if (!sweep.problem.outputs.empty() || !sweep.problem.trajectories.empty()) {
    const auto lowered = std::make_shared<const LoweredProblem>(sweep.problem);
    tell_of_system(sweep, lowered->system, context);
    outputs =
        std::make_unique<AuditedProblem>(lowered, Workload{.rows = sweep.design.rows()}, context);
  }
  const Posterior posterior(sweep, context);
  const Stopwatch stopwatch;
  const Chains chains =
      sample_chains(posterior, sweep.design.samples(), sweep.design.sampling->seed, context);
  FitResult fit = described_fit(sweep, chains);
  const std::vector<double> values = posterior.values_of(chains.draws.places);
  add_unknowns(sweep, values, fit);
  if (posterior.targets() != nullptr) {
    check_targets(*posterior.targets(), values, fit, context);
  }
  if (outputs) {
    add_outputs(sweep, *outputs, values, fit, context);
  }
  fit.streams = predicted_streams(*sweep.fit, posterior, chains.draws.places,
                                  Random(~sweep.design.sampling->seed), context);
  for_each_in_parallel(fit.variables.size(), context.threads, [&](std::size_t i) {
    fit.variables[i].ess = std::round(effective_draws_of(fit.variables[i].values, chains));
    fit.variables[i].rhat = rhat_of(fit.variables[i].values);
  });
  for (const Names& warnings :
       {warnings_of_sampling(chains, fit), warnings_of_priors(posterior, fit),
        warnings_of_data(*sweep.fit, fit),
        Names{warning_of_separation(posterior, chains),
              posterior.audit(chains.draws.places, context)}}) {
    std::ranges::copy(warnings, std::back_inserter(fit.warnings));
  }
  std::erase(fit.warnings, "");
  context.note(fmt::format("took {} from {} in {}; the log evidence is {:.3f} ± {:.1g}",
                           counted(fit.draws, "draw"), counted(chains.rows, "row"),
                           duration_text(stopwatch.seconds()), fit.log_evidence,
                           fit.log_evidence_error));
  return fit;
}

}  // namespace

void check_size_of_fit(const Sweep& sweep) {
  const std::uint64_t kept = sweep.design.inputs().size() + sweep.problem.outputs.size() +
                             sweep.problem.trajectories.size() * sweep.problem.times.size() +
                             3 * sweep.fit->streams.size() * sweep.fit->times.size();
  if (kept * sweep.design.samples() > limits::fit_values) {
    throw InputError(
        fmt::format("this fit would keep more numbers than the limit of {}; take {} at most, or "
                    "fewer data and times",
                    count_text(limits::fit_values), counted(limits::fit_values / kept, "draw")));
  }
}

FitResult fit_into_file(const Sweep& sweep, const std::filesystem::path& path, bool overwrite,
                        const Context& context) {
  check_size_of_fit(sweep);
  const WriterLock lock(checked_output(path, sweep), context);
  std::error_code unknown;
  const bool holds_a_fit = is_fit_file(path);
  if (!overwrite && !holds_a_fit && std::filesystem::exists(path, unknown) &&
      !std::filesystem::is_empty(path, unknown)) {
    throw InputError("'" + path.string() + "' exists, and is no fit; name another file with " +
                     option("output") + ", or replace it with " + option("overwrite"));
  }
  if (!overwrite && std::filesystem::exists(with_suffix(path, partial_suffix), unknown)) {
    throw InputError("'" + path.string() +
                     "' is the name of a sweep's unfinished result; name another file with " +
                     option("output"));
  }
  FitResult fit = fit_posterior(sweep, context);
  context.throw_if_stopped();
  const bool keeps =
      !overwrite && holds_a_fit && !difference_between(read_fit(path).origin, fit.origin).empty();
  const std::filesystem::path earlier =
      std::filesystem::path(path).replace_extension(".earlier" + path.extension().string());
  write_fit(path, fit, keeps ? earlier : "");
  context.note(
      "wrote '" + path.string() + "'" +
      (keeps ? "; the different fit that was there is now '" + earlier.string() + "'" : ""));
  return fit;
}

}  // namespace episweep

#include "host/studies/fit_draws.hpp"

#include <algorithm>

#include "host/support/options.hpp"

namespace episweep {

Names FitDraws::time_headings() const {
  Names headings(times.empty() ? 0 : 1, "time");
  headings.insert(headings.end(), dates.empty() ? 0 : 1, "date");
  return headings;
}

void FitDraws::write_time(TableSink& out, std::size_t time) const {
  if (!times.empty()) {
    out.number(times[time]);
  }
  if (!dates.empty()) {
    out.text(dates[time]);
  }
}

double FitDraws::at(const FitResult::Variable& variable, std::size_t draw, std::size_t time) const {
  return variable.values[variable.values.size() == fit.draws ? draw : draw * times.size() + time];
}

FitDraws read_fit_draws(const Arguments& arguments, const std::vector<Span>& names, bool over_time,
                        const Context& context) {
  for (const std::string flag : {"--where", "--baseline"}) {
    if (arguments.has(flag)) {
      arguments.spans(flag)[0].fail("a fit has no axes",
                                    "remove this, or sweep its posterior first");
    }
  }
  FitDraws draws{read_fit(arguments.text("RESULT"))};
  FitResult& fit = draws.fit;
  if (over_time && fit.trajectories.empty()) {
    throw InputError("the fit saved no trajectories; add [trajectories] to it, and fit again");
  }
  std::vector<FitResult::Variable> all = std::move(fit.variables);
  std::ranges::move(fit.trajectories, std::back_inserter(all));
  const auto is_saved = [](const FitResult::Variable& one) { return one.role == "trajectory"; };
  for (const Span& written : names) {
    const std::string name = without_subscripts(normal_name(written.text()));
    // A walk's name stands for its pieces, unless its trajectory is meant.
    const bool is_curve =
        over_time && std::ranges::count(all, name, &FitResult::Variable::name) > 0;
    const bool is_walk = !is_curve && std::ranges::count(all, name, &FitResult::Variable::walk) > 0;
    const std::size_t before = draws.chosen.size();
    std::ranges::copy_if(all, std::back_inserter(draws.chosen),
                         [&](const FitResult::Variable& one) {
                           return is_walk ? one.walk == name : without_subscripts(one.name) == name;
                         });
    if (draws.chosen.size() == before &&
        std::ranges::count(Names{"chain", "draw", "time", "date"}, name) == 0) {
      Names known;
      std::ranges::transform(all, std::back_inserter(known), &FitResult::Variable::name);
      written.fail("the fit has no '" + name + "'", suggestion(name, known));
    }
  }
  if (names.empty()) {
    std::erase_if(all, [&](const FitResult::Variable& one) { return is_saved(one) != over_time; });
    draws.chosen = std::move(all);
  }
  if (std::ranges::any_of(draws.chosen, is_saved)) {
    draws.times = fit.times;
    draws.dates = fit.calendar.cells_of(fit.times);
  }
  context.warn_of_each(Concern::fit, fit.warnings);
  return draws;
}

}  // namespace episweep

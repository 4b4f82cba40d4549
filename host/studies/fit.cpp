// What a fit has found, as a table.
#include "host/fitting/fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "host/fitting/best_fit.hpp"
#include "host/fitting/marginal.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/store/fit_file.hpp"
#include "host/studies/studies.hpp"
#include "host/support/options.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {
namespace {

/// Where an unknown is a date, three more columns give three of its figures as dates.
class DateColumns {
 public:
  explicit DateColumns(const Sweep& sweep) : calendar_(sweep.problem.model->calendar()) {
    for (const Varied& prior : sweep.design.sampling->varied) {
      names_.insert(names_.end(), prior.is_date ? 1 : 0, prior.name);
    }
  }

  [[nodiscard]] Names after(Names headings, const Names& figures) const {
    for (const std::string& figure : names_.empty() ? Names{} : figures) {
      headings.push_back(figure + "_date");
    }
    return headings;
  }

  void write(TableSink& out, const std::string& name, const std::array<double, 3>& figures) const {
    for (const double figure : std::span(figures).first(names_.empty() ? 0 : figures.size())) {
      out.text(std::ranges::count(names_, name) > 0 ? calendar_.day_of(figure) : "");
    }
  }

 private:
  Calendar calendar_;
  Names names_;
};

/// A line for each unknown and each output, and then the fit's doubts. The fit must outlive it.
Table posterior_table(const FitResult& fit, const DateColumns& dates, const Context& context) {
  return {dates.after({"parameter", "mean", "sd", "q2.5", "median", "q97.5", "ess", "rhat"},
                      {"q2.5", "median", "q97.5"}),
          [&fit, dates, &context](TableSink& out) {
            for (const FitResult::Variable& variable : fit.variables) {
              const Marginal found = marginal_of(variable.values);
              out.text(variable.name);
              for (const double value : {found.mean, found.sd, found.low, found.median, found.high,
                                         variable.ess, variable.rhat}) {
                out.number(value);
              }
              dates.write(out, variable.name, {found.low, found.median, found.high});
            }
            out.finish();
            context.warn_of_each(Concern::fit, fit.warnings);
          }};
}

/// A line for each unknown, and one for the log likelihood.
Table best_fit_table(const Sweep& sweep, const Context& context) {
  const DateColumns dates(sweep);
  return {dates.after({"parameter", "value", "low", "high"}, {"value", "low", "high"}),
          [best = find_best_fit(sweep, context), dates, names = sweep.design.inputs(),
           &context](TableSink& out) {
            const auto write = [&](const std::string& name, const Estimate& estimate) {
              out.text(name);
              for (const double value : {estimate.value, estimate.low, estimate.high}) {
                out.number(value);
              }
              dates.write(out, name, {estimate.value, estimate.low, estimate.high});
            };
            for (std::size_t i = 0; i < names.size(); ++i) {
              write(names[i], best.unknowns[i]);
            }
            write("log_likelihood", {best.log_likelihood, std::nan(""), std::nan("")});
            out.finish();
            context.warn_of_each(Concern::fit, best.warnings);
          }};
}

void do_fit(const Arguments& arguments, Caller& caller) {
  if (arguments.has("--best") && arguments.has("--output")) {
    throw InputError(option("best") + " prints its table and writes no file; remove " +
                     option("output"));
  }
  read_hardware(arguments, caller);
  const Sweep sweep = load_sweep(arguments.text("FILE"), read_overrides(arguments), caller);
  if (!sweep.fit) {
    throw InputError("'" + sweep.source->name +
                     "' has no [fit]; `episweep models boarding-school` prints one to start from");
  }
  if (arguments.has("--best")) {
    if (std::ranges::any_of(sweep.fit->targets, &FitTarget::is_range)) {
      throw InputError(
          "all values within a target's range are equally good, so there is no best; leave out " +
          option("best") + ", or give the target a mean and a ci");
    }
    if (std::ranges::any_of(sweep.design.sampling->varied,
                            [](const Varied& prior) { return prior.link.has_value(); })) {
      throw InputError(option("best") +
                       " ignores the priors, and so cannot serve a walk, `weekday` or a prior that "
                       "names an unknown; leave it out");
    }
    caller.show(best_fit_table(sweep, caller));
    return;
  }
  caller.before_writing_a_result();
  try {
    const FitResult fit =
        fit_into_file(sweep, read_output(arguments, arguments.text("FILE"), ".h5"),
                      arguments.has("--overwrite"), caller);
    caller.show(posterior_table(fit, DateColumns(sweep), caller));
  } catch (const Interrupted&) {
    throw Interrupted(
        "interrupted; nothing was written, and the same command starts the fit afresh");
  }
}

}  // namespace

Command fit_command() {
  return {
      "fit", "Fit a model to data, and write its posterior to an HDF5 file",
      "episweep fit boarding-school -o fit.h5",
      Options{{"FILE", "", "A sweep file with [fit], a shipped study's name, or a fit to repeat",
               Option::Count::required},
              set_option(),
              {"--seed", "N", "Replace the seed of [fit]"},
              {"-o,--output", "FILE", "The fit's file (default: the sweep's name, with .h5)"},
              {"--best", "", "Print the maximum likelihood and its profile intervals instead"},
              {"--overwrite", "", "Replace any file of that name, and keep no copy"}} +
          hardware_options(),
      do_fit};
}

}  // namespace episweep

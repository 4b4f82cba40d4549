#include "host/studies/fit_tables.hpp"

#include <cmath>

#include "host/fitting/best_fit.hpp"
#include "host/fitting/marginal.hpp"

namespace episweep {

Table posterior_table(const FitResult& fit, const Context& context) {
  return {{"parameter", "mean", "sd", "q2.5", "median", "q97.5", "ess", "rhat"},
          [&fit, &context](TableSink& out) {
            for (const FitResult::Variable& variable : fit.variables) {
              const Marginal found = marginal_of(variable.values);
              out.text(variable.name);
              for (const double value : {found.mean, found.sd, found.low, found.median, found.high,
                                         variable.ess, variable.rhat}) {
                out.number(value);
              }
            }
            out.finish();
            context.warn_of_each(fit.warnings);
          }};
}

Table best_fit_table(const Sweep& sweep, const Context& context) {
  return {{"parameter", "value", "low", "high"},
          [best = find_best_fit(sweep, context), names = sweep.inputs(), &context](TableSink& out) {
            const auto write = [&](const std::string& name, const Estimate& estimate) {
              out.text(name);
              for (const double value : {estimate.value, estimate.low, estimate.high}) {
                out.number(value);
              }
            };
            for (std::size_t i = 0; i < names.size(); ++i) {
              write(names[i], best.unknowns[i]);
            }
            write("log_likelihood", {best.log_likelihood, std::nan(""), std::nan("")});
            out.finish();
            context.warn_of_each(best.warnings);
          }};
}

}  // namespace episweep

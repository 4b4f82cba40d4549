#include "host/sweep/sweep.hpp"

#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "host/design/draws.hpp"
#include "host/problem/r0_checks.hpp"
#include "host/support/options.hpp"
#include "host/sweep/fitted_with.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {

std::pair<std::string, double> read_assignment(const Model& model, const std::string& text) {
  const Span all = span_of(option("set"), text);
  const std::size_t equals = all.text().find('=');
  if (equals == std::string_view::npos) {
    all.fail("expected NAME=VALUE", "for example " + option("set", "beta=0.3"));
  }
  const Span name{all.source, 0, equals};
  const Span value{all.source, equals + 1, all.length - equals - 1};
  return {model.settable(name.text(), name).name,
          model.calendar().start ? number_or_date(value, model.calendar()) : constant_value(value)};
}

void tell_of_inputs(const Sweep& sweep, const Context& context) {
  context.warn_of_each(Concern::input, sweep.problem.solver.warnings);
  context.warn_of_each(Concern::input,
                       sweep.design.sampling ? sweep.design.sampling->warnings : Names{});
  context.warn_of_each(Concern::input, sweep.problem.model->warnings());
  context.warn_of_each(Concern::fit, warnings_from_fit(sweep));
}

void tell_of_r0(const Sweep& sweep, const System& system, const Context& context) {
  // Each row costs the cube of the states.
  const std::uint64_t between = sweep.problem.model->states().size() < 50 ? 14 : 0;
  std::set<std::uint64_t> picked{0, sweep.design.rows() - 1};
  for (std::uint64_t i = 0; i < between; ++i) {
    picked.insert(kernel::keyed(1, i) % sweep.design.rows());
  }
  const Draws draws(sweep.design);
  std::vector<RowInputs> rows(picked.size());
  std::ranges::transform(picked, rows.begin(), [&](std::uint64_t row) { return draws.row(row); });
  context.tell(check_r0(sweep.problem, system, rows));
}

}  // namespace episweep

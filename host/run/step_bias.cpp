#include "host/run/step_bias.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "host/run/audit.hpp"
#include "host/support/limits.hpp"
#include "kernels/draws/inputs.hpp"

namespace episweep {
namespace {

constexpr double shortening = 4;
constexpr double bias_worth_a_warning = 0.02;

/// As shares of the mean size.
struct Bias {
  double shift = 0;
  double error = 0;

  /// What is left of it after three standard errors.
  [[nodiscard]] double certain() const { return std::abs(shift) - 3 * error; }
};

/// The error of a step is in proportion to its length.
std::optional<Bias> bias_of(const std::vector<double>& coarse, const std::vector<double>& fine) {
  double count = 0;
  double size = 0;
  double sum = 0;
  double squares = 0;
  for (std::size_t i = 0; i < coarse.size(); ++i) {
    if (const double gap = coarse[i] - fine[i]; std::isfinite(gap)) {
      ++count;
      size += (std::abs(coarse[i]) + std::abs(fine[i])) / 2;
      sum += gap;
      squares += gap * gap;
    }
  }
  const double scale = shortening / (shortening - 1) / size;
  return count < 30 || squares == 0
             ? std::nullopt
             : std::optional(Bias{sum * scale,
                                  std::sqrt(std::max(squares - sum * sum / count, 0.0)) * scale});
}

}  // namespace

void tell_of_step_bias(CompiledProblem& compiled, const Context& context) {
  const Problem& problem = compiled.problem();
  Solver fine = problem.solver;
  if (!fine.is_random() || !fine.step || !problem.stream ||
      fixed_step_count(problem.span(), *fine.step / shortening) >
          static_cast<double>(limits::steps)) {
    return;
  }
  fine.step = *fine.step / shortening;
  const Draws& draws = *compiled.own_rows().draws;
  const std::uint64_t all = draws.design().rows();
  std::vector<RowInputs> rows(std::clamp<std::uint64_t>(all / 200, 256, 8192));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = draws.row(kernel::keyed(3, i) % all);
    rows[i][*problem.stream] += static_cast<double>(2 * i);  // in case a row is taken twice
  }
  const std::vector<double> columns = columns_of(rows);
  const auto outputs_with = [&](const Solver& solver) {
    return compiled
        .solve(RowSource::without_trajectories(columns, rows.size()), {0, rows.size()}, context,
               {.solver = solver})
        .outputs;
  };
  const auto with_step = outputs_with(problem.solver);
  const auto with_shorter = outputs_with(fine);
  std::optional<std::pair<std::string, Bias>> worst;
  for (std::size_t j = 0; j < problem.outputs.size(); ++j) {
    const auto bias =
        problem.outputs[j].formula ? std::nullopt : bias_of(with_step[j], with_shorter[j]);
    if (bias && (!worst || bias->certain() > worst->second.certain())) {
      worst.emplace(problem.outputs[j].name, *bias);
    }
  }
  if (!worst) {
    return;
  }
  const auto& [name, bias] = *worst;
  const std::string shift = std::abs(bias.shift) < 1
                                ? fmt::format("about {:+.1f}% (standard error {:.1f}%)",
                                              100 * bias.shift, 100 * bias.error)
                                : "about as much as its own size";
  const std::string text =
      fmt::format("the step of {} moves the mean of '{}' by {}, by {} with a quarter of it",
                  *problem.solver.step, name, shift, counted(rows.size(), "row"));
  if (bias.certain() > 0 && std::abs(bias.shift) > bias_worth_a_warning) {
    context.tell({{Concern::audit,
                   text + "; take a shorter step",
                   {{"shift", bias.shift}, {"error", bias.error}}}});
  } else {
    context.note("audit: " + text);
  }
}

}  // namespace episweep

#include "host/backend/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <vector>

#include "host/support/numbers.hpp"

namespace episweep {
namespace {

constexpr std::size_t pilot_rows = 16;

/// Steps of the golden ratio keep in step with no axis of a grid. The inputs that the engine adds,
/// which only outputs read, stay zero.
std::vector<double> pilot_columns(const LoweredProblem& lowered, const Draws& draws) {
  const std::vector<Input>& inputs = lowered.problem.inputs;
  const bool is_drawn = draws.rules().size() == inputs.size();
  std::vector<double> columns(lowered.system.inputs * pilot_rows);
  for (std::size_t row = 0; row < pilot_rows; ++row) {
    const double share = std::fmod(static_cast<double>(row) * std::numbers::phi, 1.0);
    const std::vector<double> drawn =
        draws.row(static_cast<std::uint64_t>(share * static_cast<double>(draws.design().rows())));
    for (std::size_t input = 0; input < inputs.size(); ++input) {
      columns[input * pilot_rows + row] = is_drawn ? drawn[input] : inputs[input].typical;
    }
  }
  return columns;
}

}  // namespace

double mean_steps(Backend& backend, const LoweredProblem& lowered, const Draws& draws,
                  double most_steps, const Context& context) {
  const Solver& solver = lowered.problem.solver;
  RuntimeSettings settings = runtime_settings(lowered, solver);
  if (!solver.adaptive()) {
    return settings.steps;
  }
  settings.steps = static_cast<int>(std::clamp<double>(most_steps, 1, settings.steps));
  const std::vector<double> columns = pilot_columns(lowered, draws);
  const RowSource source = RowSource::without_trajectories(columns, pilot_rows);
  Request request{source,       BatchFormat(lowered, true), settings, pilot_rows, 1, context,
                  *context.stop};
  request.paths = lowered.problem.paths.get();
  const std::unique_ptr<Worker> worker = backend.make_worker(0);
  worker->begin(request);
  const Batch batch = worker->solve({0, pilot_rows});
  const std::byte* endings = batch.memory + batch.layout.endings.value_or(0);
  double steps = 0;
  for (std::size_t row = 0; row < pilot_rows; ++row) {
    steps += number_at(endings, bytes_of(solver.precision), pilot_rows + row);
  }
  worker->end();
  return steps / pilot_rows;
}

}  // namespace episweep

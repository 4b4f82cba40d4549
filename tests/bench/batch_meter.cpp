// Times a sweep's rows in small batches, beside the same rows in one call: batch_meter SWEEP ROWS.
// Each line has the seconds a row for the two.

#include <fmt/format.h>

#include <cstdint>
#include <vector>

#include "host/engine/compiled_problem.hpp"
#include "host/run/describe.hpp"
#include "host/support/stopwatch.hpp"

namespace episweep {
namespace {

void measure_batches(const Sweep& sweep, std::uint64_t batch_rows, const Context& context) {
  CompiledProblem compiled(sweep.problem, {OptimizeFor::speed, sweep.design.rows(), sweep.design},
                           context);
  const std::uint64_t rows = sweep.design.rows() / batch_rows * batch_rows;
  std::vector<std::vector<double>> batches;
  for (std::uint64_t first = 0; first < rows; first += batch_rows) {
    batches.emplace_back(batch_rows * sweep.design.inputs().size());
    compiled.own_rows().fill({first, batch_rows}, batches.back().data());
  }
  for (int turn = 0; turn < 5; ++turn) {
    const Stopwatch stopwatch;
    for (const std::vector<double>& columns : batches) {
      compiled.solve(RowSource::of_columns(columns, batch_rows), {0, batch_rows}, context);
    }
    const double in_batches = stopwatch.seconds();
    compiled.solve(compiled.own_rows(), {0, rows}, context);
    const auto count = static_cast<double>(rows);
    fmt::print("{} {}\n", in_batches / count, (stopwatch.seconds() - in_batches) / count);
  }
}

}  // namespace

}  // namespace episweep

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv, argv + argc);
  const episweep::Context context{.target = episweep::Target::cpu};
  episweep::measure_batches(episweep::load_sweep(words.at(1), {}, context),
                            std::stoull(words.at(2)), context);
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}

#include "host/run/self_test.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include "host/engine/compiled_problem.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep {
namespace {

/// Every row has the same parameters, but gets them through a draw.
Sweep test_sweep() {
  const Value draw = table_value({{"choice", list_value({number_value(0.75)})}});
  return build_sweep(table_value(
      {{"model", text_value("dengue")},
       {"time", table_value({{"end", number_value(10)}})},
       {"solver", table_value({{"rtol", number_value(1e-10)}, {"atol", number_value(1e-13)}})},
       {"sample", table_value({{"design", text_value("random")},
                               {"count", number_value(100)},
                               {"vary", table_value({{"tau_1", draw}})}})}}));
}

/// By SciPy's DOP853, confirmed by Radau.
constexpr std::array reference{30.486308972, 1571.7858781, 467.2329745, 4125.0222031,
                               1523490.3358, 435164.46635, 27873.885621};

}  // namespace

double self_test_error(std::optional<int> gpu, Context context) {
  context.target = gpu ? Target::cuda : Target::cpu;
  context.devices = gpu ? std::vector{*gpu} : std::vector<int>{};
  Solutions solved;
  try {
    const Sweep sweep = test_sweep();
    CompiledProblem compiled(sweep.problem, Workload::of(sweep.design), context);
    const RowRange all{0, compiled.own_rows().rows};
    MemorySink sink(compiled.problem(), compiled.own_rows(), all, false);
    // As one block on one stream, so that the error of a faulty GPU names the call that failed
    // first.
    compiled.solve(compiled.own_rows(), {all.count, {all}}, sink, context);
    solved = sink.take();
  } catch (const NoUsableGpu& error) {
    throw EnvironmentError(error.cause.what());
  }
  double largest = 0;
  for (std::size_t state = 0; state < reference.size(); ++state) {
    for (const double value : solved.outputs.at(state)) {
      const double error = std::abs(value / reference.at(state) - 1);
      largest =
          std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(largest, error);
    }
  }
  return largest;
}

}  // namespace episweep

#include "host/engine/transform.hpp"

#include <cstddef>
#include <cstdint>
#include <vector>

#include "host/backend/batch.hpp"
#include "host/backend/cpu/cpu_kernel.hpp"
#include "host/support/numbers.hpp"
#include "host/support/threads.hpp"

namespace episweep {

std::vector<double> transform_at_start(Problem problem, int order, const Context& context) {
  problem.solver.method = &method_named("msdtm");
  problem.solver.step = 1;
  problem.solver.order = order;
  const LoweredProblem lowered(problem);
  const auto plan = [&](const Processor&) {
    return KernelPlan{.order = order, .exports_transform = true};
  };
  const CpuKernel kernel(lowered, plan, context);
  const RowInputs row = problem.typical_row();
  const RowSource source = RowSource::of_columns(row, 1);
  const BatchLayout layout = BatchFormat(lowered, false).layout(source, {0, 1});
  std::vector<std::byte> memory(layout.bytes);
  source.fill(layout.rows, reinterpret_cast<double*>(memory.data() + layout.inputs));
  const SharedBuffers shared(lowered);
  const kernel::Launch launch =
      launch_for(runtime_settings(lowered, problem.solver), source, layout,
                 reinterpret_cast<std::uintptr_t>(memory.data()), shared.in_place());

  const std::size_t width = bytes_of(problem.solver.precision);
  std::vector<double> terms(problem.model->states().size() * static_cast<std::size_t>(order + 1));
  std::vector<std::byte> raw(terms.size() * width);
  run_on_threads(1, [&](std::size_t) { kernel.transform(launch, raw.data()); });
  for (std::size_t i = 0; i < terms.size(); ++i) {
    terms[i] = number_at(raw.data(), width, i);
  }
  return terms;
}

}  // namespace episweep

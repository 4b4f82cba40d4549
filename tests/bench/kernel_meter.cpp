// Times a sweep's CPU kernel on one core, in turns with a loop of nothing but multiply-adds:
// kernel_meter SWEEP. Each line has the steps a row, the operations a step, the loop's vector
// operations a second, and the kernel's share of that rate.
#include <fmt/core.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "host/backend/cpu/compiler.hpp"
#include "host/backend/cpu/cpu_backend.hpp"
#include "host/backend/cpu/cpu_kernel.hpp"
#include "host/run/describe.hpp"
#include "host/run/progress.hpp"

namespace {

using namespace episweep;

constexpr int rounds = 20'000'000;
constexpr int chains = 12;

/// Compiled as a kernel is, so for the same vectors. Each chain has a variable of its own, since
/// a kernel's flags would leave an array in memory.
std::string loop_source() {
  std::string starts;
  std::string steps;
  std::string sum = "V{}";
  for (int j = 0; j < chains; ++j) {
    starts += fmt::format("V x{0} = V{{}} + a * {0}; ", j);
    steps += fmt::format("x{0} = x{0} * factor + term; ", j);
    sum += fmt::format(" + x{}", j);
  }
  return fmt::format(R"(
#if defined(__AVX512F__)
typedef double V __attribute__((vector_size(64)));
#elif defined(__AVX2__)
typedef double V __attribute__((vector_size(32)));
#else
typedef double V __attribute__((vector_size(16)));
#endif
extern "C" __attribute__((visibility("default"), optimize("O2", "fp-contract=fast"))) double spin(double a) {{
  const V factor = V{{}} + a, term = factor / 2;
  {}
  for (int i = 0; i < {}; ++i) {{ {} }}
  const V sum = {};
  double total = 0;
  for (unsigned lane = 0; lane < sizeof(V) / 8; ++lane) total += sum[lane];
  return total;
}})",
                     starts, rounds, steps, sum);
}

void measure(const Sweep& sweep) {
  constexpr std::uint64_t rows = 65536;
  const Problem problem(sweep);
  const KernelPlan plan = plan_cpu_kernel(problem);
  const CpuKernel kernel(sweep, problem.equations, plan);
  std::vector<RowInputs> some(4096);
  for (std::uint64_t row = 0; row < some.size(); ++row) {
    some[row] = problem.draws.row(row);
  }
  double steps = 0;
  for (const RowSolution& solution : kernel.solve_rows(sweep, problem.job, some)) {
    steps += solution.steps / static_cast<double>(some.size());
  }
  const BatchLayout layout = problem.job.layout({0, rows});
  std::vector<std::byte> memory(layout.bytes);
  problem.draws.fill(layout.rows, reinterpret_cast<double*>(memory.data()));
  const kernel::Launch launch =
      problem.job.launch(layout, reinterpret_cast<std::uintptr_t>(memory.data()),
                         reinterpret_cast<std::uintptr_t>(problem.job.save_times().data()));
  auto* spin = load_cpu_kernel(loop_source(), plan).library.find<double(double)>("spin");
  const std::size_t lanes = kernel.processor().vector_bytes / bytes_of(sweep.solver.precision);
  for (int turn = 0; turn < 9; ++turn) {
    const Stopwatch spinning;
    spin(0.5);
    const double rate = 1.0 * rounds * chains / spinning.seconds();
    const Stopwatch solving;
    kernel.solve(launch);
    const double done = steps * static_cast<double>(plan.operations * rows) /
                        static_cast<double>(lanes) / solving.seconds();
    fmt::print("{} {} {} {}\n", steps, plan.operations, rate, done / rate);
  }
}

}  // namespace

int main(int argc, char** argv) try {
  measure(load_sweep(argc > 1 ? argv[1] : ""));
  return 0;
} catch (const std::exception& error) {
  note(error.what());
  return 1;
}

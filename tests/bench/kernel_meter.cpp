// Times a sweep's CPU kernel on one core, in turns with a loop of nothing but multiply-adds:
// kernel_meter SWEEP. Each line has the steps a row, the operations a step, the loop's vector
// operations a second, and the kernel's share of that rate.
#include <fmt/format.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "host/backend/cpu/compiler.hpp"
#include "host/engine/compiled_problem.hpp"
#include "host/run/describe.hpp"
#include "host/support/stopwatch.hpp"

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

void measure(const Sweep& sweep, const Context& context) {
  constexpr std::uint64_t rows = 65536;
  CompiledProblem compiled(sweep.problem, {OptimizeFor::speed, sweep.design.rows(), sweep.design},
                           context);
  const KernelPlan plan = compiled.backend().plan(0);
  double steps = 0;
  for (const double taken :
       compiled.solve(compiled.own_rows(), {0, rows}, context, {.endings = true}).steps) {
    steps += taken / rows;
  }
  std::vector<double> columns(rows * sweep.design.inputs().size());
  compiled.own_rows().fill({0, rows}, columns.data());
  const Processor processor = usable_processors().front();
  const SharedLibrary loop =
      SharedLibrary::from_bytes(compile_for_cpu(loop_source(), plan, processor, context));
  auto* spin = loop.find<double(double)>("spin");
  const std::size_t lanes = processor.vector_bytes / bytes_of(sweep.problem.solver.precision);
  for (int turn = 0; turn < 9; ++turn) {
    const Stopwatch spinning;
    spin(0.5);
    const double rate = 1.0 * rounds * chains / spinning.seconds();
    const Stopwatch solving;
    compiled.solve(RowSource::of_columns(columns, rows), {0, rows}, context);
    // Beside float64 rows, a vector holds twice as many float32 terms.
    const auto operations = static_cast<double>(
        plan.wide_order > 0 ? (plan.operations + plan.wide_operations) / 2 : plan.operations);
    const double done = steps * operations * rows / static_cast<double>(lanes) / solving.seconds();
    fmt::print("{} {} {} {}\n", steps, plan.operations, rate, done / rate);
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const Context context{.threads = 1, .target = Target::cpu};
  measure(load_sweep(argc > 1 ? argv[1] : "", {}, context), context);
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}

#include "host/codegen/kernel_source.hpp"

#include <fmt/format.h>

#include <set>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "host/codegen/model_writer.hpp"
#include "host/support/embedded.hpp"

namespace episweep {
namespace {

/// Appends a header, with the headers that it includes in their places, each once.
void append_header(const std::string& path, std::set<std::string>& included, std::string& source) {
  if (!included.insert(path).second) {
    return;
  }
  const auto text = embedded_text(path);
  if (!text) {
    throw std::logic_error(path + " is not built into the program");
  }
  constexpr std::string_view directive = "#include \"";
  source += "// ---- " + path + "\n";
  for (const auto& line : split(*text, '\n')) {
    if (line.starts_with(directive)) {
      append_header(split(line, '"')[1], included, source);
    } else if (line != "#pragma once") {
      source += line + "\n";
    }
  }
}

constexpr std::string_view on_cpu = "extern \"C\" [[gnu::visibility(\"default\")]]\n";

std::string tables_and_loader(const KernelTables& tables, Target target) {
  const std::string declared = fmt::format("Tables<{}, {}> tables;\n\n", tables.room_for_numbers(),
                                           tables.room_for_indices());
  if (target == Target::cuda) {
    return fmt::format(
        "__device__ {}extern \"C\" __global__ void {}(const U32* words, U32 count) {{\n  "
        "load_on_device(tables, words, count);\n}}\n\n",
        declared, load_symbol);
  }
  return fmt::format(
      "static {}{}void {}(const void* bytes, U64 size) {{\n  "
      "__builtin_memcpy(&tables, bytes, size);\n}}\n\n",
      declared, on_cpu, load_symbol);
}

/// It gives the size of a record, under the method whose rows are the largest.
std::string size_of_beginnings(const Problem& problem, Target target) {
  std::string words = "0";
  for (const Stepper& method : problem.solver.steppers()) {
    words = fmt::format("larger_of<Beginnings<Model, {}>::row_words, {}>", method.type, words);
  }
  const bool on_gpu = target == Target::cuda;
  return fmt::format(
      "{}void {}(U32* words, U32 saves) {{\n  {}*words = 1 + {} + Model::trajectories * "
      "saves;\n}}\n",
      on_gpu ? "extern \"C\" __global__ " : on_cpu, beginning_symbol,
      on_gpu ? "if (thread_number() == 0) " : "", words);
}

std::string summing_entry_points() {
  std::string text;
  for (const std::string_view symbol : summing_symbols) {
    text += fmt::format(
        "\nextern \"C\" __global__ void {}(const Summing summing) {{ {}_on_device(summing); }}\n",
        symbol, symbol.substr(symbol.find('_') + 1));
  }
  return text;
}

std::string entry_points(const KernelPlan& plan, const std::vector<Stepper>& methods) {
  // Launch bounds would override a limit on the registers.
  const std::string on_gpu =
      "extern \"C\" __global__ void" +
      (plan.most_registers > 0 ? "\n"
                               : fmt::format(" __launch_bounds__({})\n", cuda_block_threads));
  if (plan.exports_transform) {
    return fmt::format(
        "{}void {}(const Launch* launch, Scalar* terms) {{\n  write_transform<Model, {}>(*launch, "
        "terms);\n}}\n",
        on_cpu, transform_symbol, methods[0].type);
  }
  std::string text;
  std::string row_bytes = "0";
  for (std::size_t i = 0; i < methods.size(); ++i) {
    const std::string arguments =
        fmt::format("Model, {}, {}", methods[i].type, methods.size() > 1 ? i + 1 : 0);
    text += plan.target == Target::cuda
                ? fmt::format(
                      "{}{}(const Launch launch, const Continuation continuation) {{\n  "
                      "solve_on_device<{}>(launch, continuation);\n}}\n\n",
                      on_gpu, solve_symbols.at(i), arguments)
                : fmt::format(
                      "{}bool {}(const Launch* launch, const int* stop) {{\n  return "
                      "solve_on_thread<{}>(*launch, stop);\n}}\n\n",
                      on_cpu, solve_symbols.at(i), arguments);
    row_bytes =
        fmt::format("larger_of<parked_bytes_a_thread<Model, {}>, {}>", methods[i].type, row_bytes);
  }
  if (plan.target == Target::cuda) {
    text += fmt::format(
        "{}{}(const Design design, U64 first_row, U32 rows, double* inputs) {{\n  "
        "draw_on_device(design, first_row, rows, inputs);\n}}\n\n",
        on_gpu, draw_symbol);
    text += fmt::format(
        "extern \"C\" __global__ void {}(U32* bytes) {{ if (thread_number() == 0) *bytes = {}; "
        "}}\n",
        row_bytes_symbol, row_bytes);
  }
  return text;
}

/// The macros that choose among the kernels' variants.
std::string definitions(const LoweredProblem& lowered, const KernelPlan& plan) {
  const Solver& solver = lowered.problem.solver;
  std::string source = "// An episweep kernel. The methods come first; the model is at the end.\n";
  if (solver.precision == Precision::float32) {
    source += "#define EPISWEEP_FLOAT32\n";
  }
  if (plan.wide_order > 0) {
    source += fmt::format("#define EPISWEEP_MIXED {}\n", plan.wide_order);
  }
  if (plan.wide_order > 0 && plan.has_slow_float64) {
    source += "#define EPISWEEP_SLOW_FLOAT64\n";
  }
  if (plan.shared_bytes > 0) {
    source += fmt::format("#define EPISWEEP_SHARED_BYTES {}\n", plan.shared_bytes);
  }
  if (plan.unrolled) {
    source += "#define EPISWEEP_UNROLLED\n";
  }
  if (plan.unrolled_terms) {
    source += "#define EPISWEEP_UNROLLED_TERMS\n";
  }
  if (lowered.problem.fork) {
    source += "#define EPISWEEP_FORKED\n";
  }
  if (lowered.system.tangents) {
    source += "#define EPISWEEP_TANGENTS\n";
  }
  if (solver.is_random()) {
    source += solver.is_plain ? "#define EPISWEEP_CHANCE\n#define EPISWEEP_PLAIN\n"
                              : "#define EPISWEEP_CHANCE\n";
  }
  if (plan.team > 1) {
    source += fmt::format("#define EPISWEEP_TEAM {}\n", plan.team);
  }
  return source;
}

}  // namespace

KernelSource kernel_source(const LoweredProblem& lowered, const KernelPlan& plan) {
  const Solver& solver = lowered.problem.solver;
  std::string source = definitions(lowered, plan);
  KernelTables tables(plan.team);
  const std::string model = model_struct(lowered, plan, tables);
  if (lowered.looped) {
    // An odd stride keeps the terms of one series out of each other's way in a cache.
    source += fmt::format("#define EPISWEEP_LOOPED {}\n", tables.series_packs | 1U);
    source += fmt::format("#define EPISWEEP_MATRIX_PACKS {}\n#define EPISWEEP_EXCHANGE_CELLS {}\n",
                          tables.matrix_packs, tables.exchange_cells);
  }
  const std::vector<Stepper>& methods = solver.steppers();
  std::set<std::string> included;
  if (!tables.empty()) {
    append_header("kernels/tables.hpp", included, source);
  }
  for (const Stepper& method : methods) {
    append_header(fmt::format("kernels/methods/{}.hpp", method.header), included, source);
  }
  if (plan.is_lean()) {
    append_header("kernels/rows/lean_step.hpp", included, source);
  }
  if (lowered.system.has_stops()) {
    append_header("kernels/events/stops.hpp", included, source);
  }
  if (lowered.problem.fork) {
    append_header("kernels/rows/beginnings.hpp", included, source);
  }
  if (lowered.problem.observations) {
    append_header("kernels/outputs/likelihood.hpp", included, source);
  }
  if (lowered.system.tangents) {
    append_header("kernels/outputs/tangents.hpp", included, source);
  }
  if (!lowered.system.resting.states.empty()) {
    append_header("kernels/outputs/equilibrium.hpp", included, source);
  }
  if (lowered.system.next_generation) {
    append_header("kernels/outputs/reproduction.hpp", included, source);
  }
  append_header(plan.target == Target::cuda ? "kernels/entry/cuda.hpp" : "kernels/entry/cpu.hpp",
                included, source);
  std::string entries = entry_points(plan, methods);
  if (lowered.problem.fork) {
    entries += size_of_beginnings(lowered.problem, plan.target);
  }
  if (lowered.problem.is_summed && plan.target == Target::cuda) {
    append_header("kernels/entry/cuda_sums.hpp", included, source);
    entries += summing_entry_points();
  }
  source += fmt::format(
      "// ---- the model\n\nnamespace episweep::kernel {{\n\n{}{}\n"
      "{}}}  // namespace episweep::kernel\n",
      tables.empty() ? "" : tables_and_loader(tables, plan.target), model, entries);
  return {source, tables.bytes()};
}

}  // namespace episweep

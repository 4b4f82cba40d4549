#include "host/codegen/kernel_source.hpp"

#include <fmt/core.h>

#include <set>
#include <stdexcept>
#include <string_view>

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

struct MethodCode {
  std::string header;
  std::string type;
};

MethodCode method_code(const Solver& solver) {
  switch (solver.method) {
    case Method::rk4:
      return {"rk4", "Rk4"};
    case Method::nsfd:
      return {"nsfd", "Nsfd"};
    default:
      return solver.adaptive() ? MethodCode{"adaptive_msdtm", "AdaptiveMsdtm"}
                               : MethodCode{"expansion", "FixedMsdtm"};
  }
}

std::string entry_points(const KernelPlan& plan) {
  if (plan.target == Target::cuda) {
    return fmt::format(R"(extern "C" __global__ void __launch_bounds__({0})
{1}(const Design design, U64 first_row, U32 rows, double* inputs) {{
  draw_on_device(design, first_row, rows, inputs);
}}

extern "C" __global__ void __launch_bounds__({0})
{2}(const Launch launch, const Relay relay) {{
  solve_on_device<Model, Method>(launch, relay);
}}

extern "C" __global__ void {3}(U32* bytes) {{ *bytes = sizeof(Row<Model, Method>); }}
)",
                       cuda_block_threads, draw_symbol, solve_symbol, row_bytes_symbol);
  }
  if (plan.exports_transform) {
    return fmt::format(R"(extern "C" [[gnu::visibility("default")]]
void {}(const Launch* launch, Scalar* terms) {{
  write_transform<Model, Method>(*launch, terms);
}}
)",
                       transform_symbol);
  }
  return fmt::format(R"(extern "C" [[gnu::visibility("default")]]
bool {}(const Launch* launch, const int* stop) {{
  return LanePool<Model, Method>(*launch).run(stop);
}}
)",
                     solve_symbol);
}

}  // namespace

std::string kernel_source(const Sweep& sweep, const Equations& equations, const KernelPlan& plan) {
  std::string source = "// An episweep kernel. The methods come first; the model is at the end.\n";
  if (sweep.solver.precision == Precision::float32) {
    source += "#define EPISWEEP_FLOAT32\n";
  }
  if (plan.unrolled) {
    source += unrolled_marker;
  }
  const MethodCode method = method_code(sweep.solver);
  std::set<std::string> included;
  append_header("kernels/methods/" + method.header + ".hpp", included, source);
  if (equations.system.next_generation) {
    append_header("kernels/outputs/reproduction.hpp", included, source);
  }
  append_header(plan.target == Target::cuda ? "kernels/entry/cuda.hpp" : "kernels/entry/cpu.hpp",
                included, source);
  return source + fmt::format(
                      "// ---- the model\n\nnamespace episweep::kernel {{\n\n{}\n"
                      "using Method = {}<Model>;\n\n{}\n}}  // namespace episweep::kernel\n",
                      model_struct(sweep, equations, plan), method.type, entry_points(plan));
}

}  // namespace episweep

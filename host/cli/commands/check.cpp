#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "host/cli/commands.hpp"
#include "host/cli/table.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "host/run/describe.hpp"
#include "host/support/embedded.hpp"
#include "host/sweep/r0_remarks.hpp"

namespace episweep::cli {
namespace {

/// A file with an unusual extension is a sweep if it has quotes outside its comments.
bool is_sweep(const std::string& name) {
  const std::filesystem::path extension = std::filesystem::path(name).extension();
  if (extension == ".toml" || embedded_text("sweeps/" + name + ".toml") || is_hdf5_file(name)) {
    return true;
  }
  const SourcePtr source = extension == ".model" ? nullptr : find_model(name, "");
  return source && std::ranges::any_of(split(source->text, '\n'), [](std::string_view line) {
           return trimmed(line).starts_with("model") && line.find_first_of("\"'") < line.find('#');
         });
}

void print_model(const Model& model) {
  print(fmt::format(
      "model: {}, {}, {}\n", counted(model.states().size(), "state"),
      counted(model.names_of(Definition::Kind::parameter).size(), "parameter"),
      counted(model.names_of(Definition::Kind::expression).size(), "named expression")));
}

void do_check(const Arguments& arguments) {
  const std::string& name = arguments.text("FILE");
  if (!is_sweep(name)) {
    Sweep plain;
    plain.model = std::make_shared<const Model>(load_model(name));
    // A model alone has no span, so one is taken that its tables cover.
    for (const DataTable& table : plain.model->tables()) {
      plain.start = plain.end = &table == plain.model->tables().data()
                                    ? table.times[0]
                                    : std::max(plain.start, table.times[0]);
    }
    build_system(plain);
    print(name + " is a valid model\n");
    print_model(*plain.model);
    return;
  }
  const Sweep sweep = load_sweep(name);
  const Equations equations(sweep);
  const Description description = describe(sweep);
  Names factors;
  for (const ResultAxis& axis : description.axes) {
    factors.push_back(fmt::format("{} {}", axis.name, axis.size));
  }
  if (description.has_samples()) {
    factors.push_back(fmt::format("sample {}", description.samples));
  }
  print(name + " is a valid sweep\n");
  print_model(*sweep.model);
  print(fmt::format("rows: {}{}\n", description.rows(),
                    factors.empty() ? "" : " (" + joined(factors, " x ") + ")"));
  print(fmt::format("solver: {} in {}\n", description.method, description.precision));
  print(fmt::format("kept: {}, and {} at {}\n", counted(sweep.outputs.size(), "output"),
                    counted(sweep.trajectories.size(), "name"),
                    counted(sweep.times.size(), "time")));
  print(fmt::format("disk: {}\n", bytes_text(description.bytes())));
  tell_of_r0(sweep, equations.system);
}

}  // namespace

Command check_command() {
  return {"check",
          "Validate a model or a sweep, and say how many rows and how much disk it needs",
          "episweep check dengue-treatment",
          {{"FILE", "", "A model or sweep file, or a shipped one's name", Option::Count::required}},
          do_check};
}

}  // namespace episweep::cli

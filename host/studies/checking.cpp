#include "host/studies/checking.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "host/codegen/lowered_sweep.hpp"
#include "host/run/describe.hpp"
#include "host/support/embedded.hpp"
#include "host/sweep/derived_sweeps.hpp"
#include "host/sweep/periodicity.hpp"
#include "host/sweep/r0_remarks.hpp"

namespace episweep {
namespace {

/// A file with an unusual extension is a sweep if it has quotes outside its comments.
bool is_sweep(const std::string& name) {
  const std::filesystem::path extension =
      is_inline_text(name) ? "" : std::filesystem::path(name).extension();
  if (extension == ".toml" || embedded_text("sweeps/" + name + ".toml") || is_hdf5_file(name)) {
    return true;
  }
  const SourcePtr source = extension == ".model" ? nullptr : find_model(name, "");
  return source && std::ranges::any_of(split(source->text, '\n'), [](std::string_view line) {
           return trimmed(line).starts_with("model") && line.find_first_of("\"'") < line.find('#');
         });
}

std::string shown_name(const std::string& name) { return is_inline_text(name) ? "this" : name; }

std::string model_line(const Model& model) {
  return fmt::format(
      "model: {}, {}, {}\n", counted(model.states().size(), "state"),
      counted(model.names_of(Definition::Kind::parameter).size(), "parameter"),
      counted(model.names_of(Definition::Kind::expression).size(), "named expression"));
}

std::string check_model(const std::string& name, const Context& context) {
  Sweep plain;
  plain.model = std::make_shared<const Model>(load_model_alone(name, context));
  // A model alone has no span, so one is taken that its tables cover.
  for (const DataTable& table : plain.model->tables()) {
    plain.start = plain.end = &table == plain.model->tables().data()
                                  ? table.times[0]
                                  : std::max(plain.start, table.times[0]);
  }
  build_system(plain);
  return shown_name(name) + " is a valid model\n" + model_line(*plain.model);
}

std::string check_fit(const std::string& name, const Sweep& sweep) {
  const LoweredSweep checked(likelihood_sweep(sweep));
  std::string text = shown_name(name) + " is a valid fit\n" + model_line(*sweep.model) +
                     "unknowns: " + joined(sweep.inputs()) + "\n" +
                     sweep.fit->summary(sweep.model->calendar()) + "\n";
  for (std::size_t i = 0; i < sweep.fit->streams.size(); ++i) {
    text +=
        fmt::format("observed: {}, in {} of {}\n", sweep.fit->streams[i].name,
                    sweep.fit->rows_observed(i).size(), counted(sweep.fit->times.size(), "row"));
  }
  return text;
}

std::string check_sweep(const std::string& name, const Context& context) {
  const LoweredSweep lowered(load_sweep(name, {}, context));
  const Sweep& sweep = lowered.sweep;
  if (sweep.fit) {
    return check_fit(name, sweep);
  }
  if (!lowered.system.periods.empty()) {
    const Periodicity checked(sweep, lowered.system.periods);
  }
  const Description description = describe(sweep);
  Names factors;
  for (const ResultAxis& axis : description.axes) {
    factors.push_back(fmt::format("{} {}", axis.name, axis.size));
  }
  if (description.has_samples()) {
    factors.push_back(fmt::format("sample {}", description.samples));
  }
  tell_of_r0(sweep, lowered.system, context);
  return shown_name(name) + " is a valid sweep\n" + model_line(*sweep.model) +
         fmt::format("rows: {}{}\n", description.rows(),
                     factors.empty() ? "" : " (" + joined(factors, " x ") + ")") +
         fmt::format("solver: {} in {}\n", description.method, description.precision) +
         fmt::format("kept: {}, and {} at {}\n", counted(sweep.outputs.size(), "output"),
                     counted(sweep.trajectories.size(), "name"),
                     counted(sweep.times.size(), "time")) +
         fmt::format("disk: {}\n", bytes_text(description.bytes()));
}

}  // namespace

std::string check_file(const std::string& name, const Context& context) {
  return is_sweep(name) ? check_sweep(name, context) : check_model(name, context);
}

}  // namespace episweep

// Checks a model or a sweep without solving it.
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "host/codegen/lowered_problem.hpp"
#include "host/fitting/fit.hpp"
#include "host/model/r0/disease_free.hpp"
#include "host/model/r0/infection_terms.hpp"
#include "host/problem/periodicity.hpp"
#include "host/run/describe.hpp"
#include "host/run/run_plan.hpp"
#include "host/studies/studies.hpp"
#include "host/support/embedded.hpp"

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
      "model: {}, {}{}, {}\n", counted(model.written_states().size(), "state"),
      model.flows().empty() ? "" : counted(model.flows().size(), "flow") + ", ",
      counted(model.names_of(Definition::Kind::parameter).size(), "parameter"),
      counted(model.names_of(Definition::Kind::expression).size() - model.stages().size(),
              "named expression"));
}

std::string check_model(const std::string& name, const Context& context) {
  Problem plain{std::make_shared<const Model>(load_model_alone(name, context))};
  // A model alone has no span, so one is taken that its tables cover.
  for (const DataTable& table : plain.model->tables()) {
    plain.start = plain.end = &table == plain.model->tables().data()
                                  ? table.times[0]
                                  : std::max(plain.start, table.times[0]);
  }
  build_system(plain);
  const auto has_lines = [](const Definition& state) {
    return state.infections || state.disease_free;
  };
  try {
    for (const auto warning_of : {warning_of_disease_free, warning_of_infections}) {
      if (std::ranges::any_of(plain.model->definitions(), has_lines)) {
        context.warn(Concern::r0, warning_of(*plain.model, {}, plain.start).value_or(""));
      }
    }
  } catch (const InputError& error) {
    // The model is still valid for whatever needs no R0.
    context.warn(Concern::r0, error.what());
  }
  return shown_name(name) + " is a valid model\n" + model_line(*plain.model);
}

std::string check_fit(const std::string& name, const Sweep& sweep) {
  check_size_of_fit(sweep);
  for (const Problem& problem : problems_of(sweep.fit, sweep.problem)) {
    const LoweredProblem checked(problem);
  }
  std::string text = shown_name(name) + " is a valid fit\n" + model_line(*sweep.problem.model) +
                     "unknowns: " + joined(sweep.design.inputs()) + "\n" +
                     sweep.fit->summary(sweep.problem.model->calendar()) + "\n";
  for (std::size_t i = 0; i < sweep.fit->streams.size(); ++i) {
    text +=
        fmt::format("observed: {}, in {} of {}\n", sweep.fit->streams[i].name,
                    sweep.fit->rows_observed(i).size(), counted(sweep.fit->rows_of_data, "row"));
  }
  return text;
}

std::string check_sweep(const std::string& name, const Context& context) {
  const Sweep sweep = load_sweep(name, {}, context);
  const RunPlan plan(sweep);
  const LoweredProblem& lowered = *plan.lowered;
  tell_of_system(sweep, lowered.system, context);
  if (sweep.fit) {
    return check_fit(name, sweep);
  }
  if (!lowered.system.periods.empty()) {
    const Periodicity checked(sweep.problem, lowered.system.periods);
  }
  const Description description = describe(sweep);
  Names controls;
  std::ranges::transform(sweep.controls, std::back_inserter(controls), &Control::name);
  Names factors;
  for (const ResultAxis& axis : description.axes) {
    factors.push_back(fmt::format("{} {}", axis.name, axis.size));
  }
  if (description.has_samples()) {
    factors.push_back(fmt::format("sample {}", description.draws()));
  }
  if (description.has_replicates()) {
    factors.push_back(fmt::format("replicate {}", description.replicates));
  }

  return shown_name(name) + " is a valid sweep\n" + model_line(*sweep.problem.model) +
         fmt::format("rows: {}{}\n", description.rows(),
                     factors.empty() ? "" : " (" + joined(factors, " x ") + ")") +
         fmt::format("solver: {} in {}\n", description.method, description.precision) +
         (controls.empty() ? "" : "controls: " + joined(controls) + "\n") +
         (plan.sharing.empty() ? "" : "shared beginnings: " + plan.sharing + "\n") +
         fmt::format("kept: {}{}, and {} at {}\n",
                     sweep.store.rows ? "" : "no rows, but summaries of ",
                     counted(sweep.problem.outputs.size(), "output"),
                     counted(sweep.problem.trajectories.size(), "name"),
                     counted(sweep.problem.times.size(), "time")) +
         fmt::format("disk: {}\n", bytes_text(description.bytes()));
}

/// Lines that say what the file holds, and what a run would need. `name` may be a shipped one's.
std::string check_file(const std::string& name, const Context& context) {
  return is_sweep(name) ? check_sweep(name, context) : check_model(name, context);
}

void do_check(const Arguments& arguments, Caller& caller) {
  caller.print(check_file(arguments.text("FILE"), caller));
}

}  // namespace

Command check_command() {
  return {"check",
          "Validate a model or a sweep, and say how many rows and how much disk it needs",
          "episweep check dengue-treatment",
          {{"FILE", "", "A model or sweep file, or a shipped one's name", Option::Count::required}},
          do_check};
}

}  // namespace episweep

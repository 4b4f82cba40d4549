// The best schedule of the controls, as a table and a result file.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/control/schedules.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/run/run.hpp"
#include "host/studies/studies.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// A line for each point.
Table schedule_table(const Design& design, const Schedules& found) {
  Names headings(design.first_grid_axis(), "scenario");
  std::ranges::transform(design.grid, std::back_inserter(headings), &Axis::name);
  headings.insert(headings.end(), {"objective", "status"});
  return {headings, [&design, &found](TableSink& out) {
            for (std::uint64_t point = 0; point < found.best.size(); ++point) {
              std::uint64_t stride = design.points();
              if (!design.scenarios.empty()) {
                out.text(design.scenarios[point / (stride /= design.scenarios.size())].name);
              }
              for (const Axis& axis : design.grid) {
                out.number(axis.at(point / (stride /= axis.rule.count) % axis.rule.count));
              }
              const BestSchedule& best = found.best[point];
              const bool has_none =
                  best.verdict == Verdict::infeasible || best.status != kernel::ok;
              out.number(has_none ? std::nan("") : best.objective);
              out.text(name_of(best.verdict));
            }
            out.finish();
          }};
}

/// As the comments above a result's schedules.
std::string question_of(const ControlOptions& options) {
  const auto line = schedules_comment;
  return line("minimize", std::string(options.objective.text())) +
         (options.target ? line("target", std::string(options.target->text())) +
                               line("probability", number_text(options.probability))
                         : "");
}

/// So that no search is made only for its result to be refused.
void check_result_may_be_written(const std::filesystem::path& path, Sweep sweep,
                                 const std::string& question) {
  std::error_code unknown;
  if (!std::filesystem::exists(path, unknown) || std::filesystem::is_empty(path, unknown)) {
    return;
  }
  std::string difference = "something else";
  if (is_hdf5_file(path) && !is_fit_file(path)) {
    Origin there = ResultFile(path, Access::read).description().origin;
    const std::string& kept = there.files[schedules_file];
    sweep.schedules = kept.starts_with(question + "point,") ? kept : question;
    difference = difference_between(there, origin_of(sweep));
  }
  if (!difference.empty()) {
    throw InputError(
        fmt::format("'{}' exists, and is from {}; name another file with {}, or replace it with {}",
                    path.string(), difference, option("output"), option("overwrite")));
  }
}

void do_control(const Arguments& arguments, Caller& caller) {
  const ControlOptions options{arguments.span("--minimize"), arguments.any_span("--target"),
                               read_probability(arguments)};
  read_hardware(arguments, caller);
  Sweep sweep = load_sweep(arguments.text("SWEEP"), read_overrides(arguments), caller);
  (void)control_problem(sweep, options);
  const RunOptions run{
      read_output(arguments, arguments.text("SWEEP"), ".h5"), {}, arguments.has("--overwrite")};
  const std::string question = question_of(options);
  if (!run.overwrite) {
    check_result_may_be_written(run.output, sweep, question);
  }
  (void)build_system(sweep.problem);
  Schedules found;
  try {
    found = find_schedules(sweep, options, caller);
  } catch (const Interrupted&) {
    throw Interrupted(
        "interrupted; nothing was written, and the same command starts the search afresh");
  }
  std::vector<Schedule> schedules;
  std::ranges::transform(found.best, std::back_inserter(schedules), &BestSchedule::schedule);
  follow_schedules(sweep, schedules_text(sweep, question, schedules, found.doubts));
  caller.before_writing_a_result();
  run_into_file(sweep, run, caller);
  caller.show(schedule_table(sweep.design, found));
}

}  // namespace

Command control_command() {
  return {
      "control", "Find the best schedule of the controls over time, and solve the sweep under it",
      "episweep control malaria-schedules --minimize J -o schedules.h5",
      sweep_options() +
          Options{{"--minimize", "EXPRESSION",
                   "The objective, in outputs and parameters; its mean over the samples counts",
                   Option::Count::required}} +
          target_options(Option::Count::optional) +
          Options{{"-o,--output", "FILE", "The result file (default: the sweep's name, with .h5)"},
                  {"--overwrite", "", "Replace any file of that name"}} +
          hardware_options(),
      do_control};
}

}  // namespace episweep

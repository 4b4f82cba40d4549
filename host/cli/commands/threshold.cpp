#include "host/analysis/threshold.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "host/analysis/engine.hpp"
#include "host/cli/analysis_options.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/table.hpp"
#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/store/description.hpp"
#include "host/store/points.hpp"
#include "host/store/survey.hpp"

namespace episweep::cli {
namespace {

void remark_on(const Threshold& found, const std::string& axis, const std::string& where,
               Warnings& warnings) {
  if (!found.value) {
    warnings.add("no value meets the target",
                 fmt::format("{}no value of {} meets the target often enough: the highest "
                             "probability is {:.4g}. Widen the axis, or ease the target",
                             where, axis, found.probability));
  }
  if (found.setback) {
    warnings.add(
        "the response is not monotone",
        fmt::format("{}the response is not monotone: {} at {} = {}", where,
                    found.setback_fails ? "the target is missed again" : "the probability falls",
                    axis, *found.setback));
  }
  if (found.missing > 0) {
    warnings.add("rows have no value",
                 fmt::format("{}{} failed or gave NaN, and count as missing the target", where,
                             counted(found.missing, "row")));
  }
}

void do_threshold(const Arguments& arguments) {
  const double probability =
      arguments.has("--probability") ? read_share(arguments.span("--probability")) : 0.95;
  if (probability == 0) {
    arguments.span("--probability").fail("every value meets a probability of 0", "try 0.5 or 0.95");
  }
  const Engine engine = read_engine(arguments);
  const FinishedResult result(arguments.text("RESULT"));
  note_when_r0_is_taken(result.file.description());
  const Description& description = result.file.description();
  const Points points(result.file, arguments.all("--where"));
  const std::size_t axis = points.axis_named(arguments.span("--over"));
  const std::string& name = description.axes[axis].name;
  if (!description.axes[axis].labels.empty()) {
    arguments.span("--over").fail("scenarios have no order", "name an axis of the [grid]");
  }
  for (const auto& condition : arguments.all("--where")) {
    if (points.locate(flag_span("--where", condition)).axis == axis) {
      throw InputError("--where cannot fix '" + name +
                       "', since --over searches it; remove one of them");
    }
  }
  const Goal goal = read_goal(description, arguments.span("--target"));
  warn_of({result.file.audit(), ""});
  const auto others = [&](Names cells) {
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(axis));
    return cells;
  };
  Names headings = others(points.axis_names());
  headings.insert(headings.end(), {name, "probability"});
  Table table(headings);
  Warnings warnings;
  std::vector<Threshold> first_two;
  points.for_each([&](std::uint64_t point) {
    if (description.position(point, axis) == 0) {
      const Threshold found = find_threshold(result.file, engine, point, axis, goal, probability);
      table.texts(others(points.labels(point)))
          .number(found.value.value_or(std::nan("")))
          .number(found.probability);
      const std::string place = points.place(point, {axis});
      remark_on(found, name, place.empty() ? "" : "at " + place + ", ", warnings);
      first_two.resize(std::min<std::size_t>(first_two.size() + 1, 2), found);
    }
  });
  table.finish();
  warnings.finish();
  if (first_two.size() == 1 && first_two[0].value) {
    const auto& before = first_two[0].before;
    note(before
             ? fmt::format(
                   "{} = {} falls short; a finer [grid] would place the threshold between the two",
                   name, *before)
             : "this is the axis's least value, so the threshold may lie below it");
  }
}

}  // namespace

Command threshold_command() {
  constexpr auto required = Option::Count::required;
  return {"threshold", "Find the least value of an axis that meets a target",
          "episweep threshold dengue-uncertainty.h5 --over tau_1 --target \"peak_infected < 1000\"",
          analysis_options() +
              Options{{"--over", "AXIS", "The axis to search, such as a treatment rate", required},
                      {"--target", "\"OUTPUT < X\"", "With <, <=, > or >=", required},
                      {"--probability", "P",
                       "The share of the samples that must meet it (default 0.95)"}},
          do_threshold};
}

}  // namespace episweep::cli

#include <cmath>

#include "host/commands/commands.hpp"
#include "host/interface/common_options.hpp"
#include "host/report/page.hpp"
#include "host/studies/equilibria_tables.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

ParameterRange read_range(const Span& text, const Model& model, const Assignments& settings) {
  const std::size_t equals = text.text().find('=');
  const std::size_t colon = text.text().find(':', equals);
  if (colon == std::string_view::npos || colon != text.text().rfind(':')) {
    text.fail("expected NAME=LOW:HIGH", "for example " + option("over", "beta=0.1:0.5"));
  }
  const Span name{text.source, 0, equals};
  ParameterRange range{model.settable(name.text(), name).name,
                       constant_value({text.source, equals + 1, colon - equals - 1}),
                       constant_value({text.source, colon + 1, text.length - colon - 1})};
  if (range.low >= range.high || !std::isfinite(range.high - range.low)) {
    text.fail("the range must rise from LOW to HIGH", "give the smaller value first");
  }
  if (settings.contains(range.name)) {
    name.fail("this is given in " + option("set") + " too", "keep one of them");
  }
  return range;
}

void do_equilibria(const Arguments& arguments, Caller& caller) {
  const Problem row = read_single_row(arguments, caller);
  const Model& model = *row.model;
  constexpr std::size_t states_in_a_line = 12;
  const bool by_group = arguments.has("--by-group") ||
                        (caller.reads_a_terminal && model.states().size() > states_in_a_line);
  const Assignments settings = read_settings(arguments, model);
  if (!arguments.has("--over")) {
    if (arguments.has("--output")) {
      throw InputError(option("output") + " is for the diagram, which needs " +
                       option("over", "NAME=LOW:HIGH"));
    }
    caller.show(equilibria_table(model, settings, row.start, by_group, caller));
    return;
  }
  if (lower_case(arguments.text("--output", "")).ends_with(".csv")) {
    throw InputError(option("output") +
                     " is for the diagram, which is HTML; the table is what the command prints");
  }
  check_plain_output(arguments.text("--output", ""), arguments.text("MODEL"));
  const Diagram diagram = find_bifurcations(
      model, settings, row.start, read_range(arguments.span("--over"), model, settings), caller);
  caller.show(branches_table(model, diagram, by_group, caller));
  if (arguments.has("--output")) {
    write_page(arguments.text("--output"), bifurcation_page(model, diagram), caller);
  }
}

}  // namespace

Command equilibria_command() {
  return {
      "equilibria", "Print the disease-free and endemic states, with their stability",
      "episweep equilibria plant-disease --set k_1=0.3",
      model_options() +
          Options{{"--by-group", "", "Print a line for each label, and a column for each array"},
                  {"--over", "NAME=LOW:HIGH", "Follow every branch as this parameter changes"},
                  {"-o,--output", "FILE", "Write their diagram as an HTML page"}},
      do_equilibria};
}

}  // namespace episweep

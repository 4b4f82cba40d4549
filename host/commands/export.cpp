#include <cstdio>
#include <memory>

#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/store/survey.hpp"
#include "host/studies/rows_table.hpp"

namespace episweep::commands {
namespace {

void do_export(const Arguments& arguments, Caller& caller) {
  const ResultFile result = open_finished(arguments.text("RESULT"), caller);
  const Table table = rows_table(
      result,
      {arguments.list("--columns"), arguments.spans("--where"), arguments.has("--trajectories")},
      caller);
  if (!arguments.has("--output")) {
    write_table(table, caller.write, caller.reads_a_terminal && !arguments.has("--csv"));
    return;
  }
  check_plain_output(arguments.text("--output"), arguments.text("RESULT"));
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
      std::fopen(arguments.text("--output").c_str(), "we"), &std::fclose);
  if (!file) {
    throw_system_error("cannot write '" + arguments.text("--output") + "'");
  }
  write_table(table, [&](std::string_view text) { write_to(file.get(), text); }, false);
}

}  // namespace

Command export_command() {
  return {
      "export",
      "Print a result's rows as a table",
      "episweep export dengue-treatment.h5 --where tau_1=0.5 --columns peak_infected,I_1",
      {result_option(),
       {"--columns", "NAMES", "The columns after the axes; a trajectory adds a line for each time"},
       where_option(),
       {"--trajectories", "", "The saved trajectories in place of the outputs"},
       {"--csv", "", "CSV even on a terminal"},
       {"-o,--output", "FILE", "Write CSV to a file"}},
      do_export};
}

}  // namespace episweep::commands

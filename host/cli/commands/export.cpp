#include <cstdio>
#include <memory>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/printing.hpp"
#include "host/store/survey.hpp"
#include "host/studies/rows_table.hpp"

namespace episweep::cli {
namespace {

void do_export(const Arguments& arguments, Context& context) {
  const ResultFile result = open_finished(arguments.text("RESULT"), context);
  const Table table = rows_table(
      result,
      {arguments.list("--columns"), arguments.spans("--where"), arguments.has("--trajectories")},
      context);
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(nullptr, &std::fclose);
  if (arguments.has("--output")) {
    check_plain_output(arguments.text("--output"), arguments.text("RESULT"));
    file.reset(std::fopen(arguments.text("--output").c_str(), "we"));
    if (!file) {
      throw_system_error("cannot write '" + arguments.text("--output") + "'");
    }
  }
  print(table, file ? file.get() : stdout, arguments.has("--csv"));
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

}  // namespace episweep::cli

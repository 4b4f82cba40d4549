#include "host/sbml/import.hpp"

#include "host/commands/commands.hpp"

namespace episweep {
namespace {

void do_import(const Arguments& arguments, Caller& caller) {
  caller.print(import_sbml(arguments.text("FILE"), arguments.has("--flows"), caller));
}

}  // namespace

Command import_command() {
  return {"import",
          "Print an SBML file as a model file",
          "episweep import BIOMD0000000949.xml > malaria.model",
          {{"FILE", "", "SBML of Level 2 or 3", Option::Count::required},
           {"--flows", "", "Write the reactions as flows, in amounts"}},
          do_import};
}

}  // namespace episweep

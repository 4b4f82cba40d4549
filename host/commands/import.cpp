#include "host/sbml/import.hpp"

#include "host/commands/commands.hpp"

namespace episweep {
namespace {

void do_import(const Arguments& arguments, Caller& caller) {
  caller.print(import_sbml(arguments.text("FILE"), caller));
}

}  // namespace

Command import_command() {
  return {"import",
          "Print an SBML file as a model file",
          "episweep import BIOMD0000000949.xml > malaria.model",
          {{"FILE", "", "SBML of Level 2 or 3", Option::Count::required}},
          do_import};
}

}  // namespace episweep

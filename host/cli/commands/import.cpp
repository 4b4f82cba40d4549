#include "host/sbml/import.hpp"

#include "host/cli/commands.hpp"
#include "host/cli/printing.hpp"

namespace episweep::cli {
namespace {

void do_import(const Arguments& arguments, Context& context) {
  print(import_sbml(arguments.text("FILE"), context));
}

}  // namespace

Command import_command() {
  return {"import",
          "Print an SBML file as a model file",
          "episweep import BIOMD0000000949.xml > malaria.model",
          {{"FILE", "", "SBML of Level 2 or 3", Option::Count::required}},
          do_import};
}

}  // namespace episweep::cli

#include "host/commands/commands.hpp"
#include "host/studies/checking.hpp"

namespace episweep::commands {
namespace {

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

}  // namespace episweep::commands

#include "host/fitting/fit.hpp"

#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/studies/fit_tables.hpp"
#include "host/support/options.hpp"

namespace episweep::commands {
namespace {

void do_fit(const Arguments& arguments, Caller& caller) {
  if (arguments.has("--best") && arguments.has("--output")) {
    throw InputError(option("best") + " prints its table and writes no file; remove " +
                     option("output"));
  }
  read_hardware(arguments, caller);
  const Sweep sweep = load_sweep(arguments.text("FILE"), read_overrides(arguments), caller);
  if (!sweep.fit) {
    throw InputError("'" + sweep.source->name +
                     "' has no [fit]; `episweep models boarding-school` prints one to start from");
  }
  if (arguments.has("--best")) {
    caller.print(best_fit_table(sweep, caller));
    return;
  }
  caller.before_writing_a_result();
  try {
    const FitResult fit =
        fit_into_file(sweep, read_output(arguments, arguments.text("FILE"), ".h5"),
                      arguments.has("--overwrite"), caller);
    caller.print(posterior_table(fit, caller));
  } catch (const Interrupted&) {
    throw Interrupted(
        "interrupted; nothing was written, and the same command starts the fit afresh");
  }
}

}  // namespace

Command fit_command() {
  return {
      "fit", "Fit a model to data, and write its posterior to an HDF5 file",
      "episweep fit boarding-school -o fit.h5",
      Options{{"FILE", "", "A sweep file with [fit], a shipped study's name, or a fit to repeat",
               Option::Count::required},
              set_option(),
              {"--seed", "N", "Replace the seed of [fit]"},
              {"-o,--output", "FILE", "The fit's file (default: the sweep's name, with .h5)"},
              {"--best", "", "Print the maximum likelihood and its profile intervals instead"},
              {"--overwrite", "", "Replace any file of that name, and keep no copy"}} +
          hardware_options(),
      do_fit};
}

}  // namespace episweep::commands

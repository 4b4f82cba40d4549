#include "host/run/run.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/signals.hpp"
#include "host/cluster/launcher.hpp"
#include "host/run/shards.hpp"
#include "host/support/errors.hpp"

namespace episweep::cli {
namespace {

std::vector<int> read_devices(const Arguments& arguments) {
  std::vector<int> devices;
  for (const Span& item : arguments.list("--devices")) {
    const double number = parse_number(item.text()).value_or(-1);
    if (number < 0 || number > 1e4 || number != std::floor(number) ||
        std::ranges::count(devices, static_cast<int>(number)) > 0) {
      item.fail("expected a GPU's number, once", "count from 0, as `episweep doctor` lists them");
    }
    devices.push_back(static_cast<int>(number));
  }
  return devices;
}

void do_run(const Arguments& arguments, Context& context) {
  RunOptions options;
  options.output = read_output(arguments, arguments.text("SWEEP"), ".h5");
  context.target = read_backend(arguments);

  context.devices = read_devices(arguments);
  if (!context.devices.empty()) {
    if (context.target == Target::cpu) {
      throw InputError("--devices chooses GPUs, so it does not go with --backend cpu");
    }
    context.target = Target::cuda;
  }
  if (arguments.has("--shard")) {
    const Placement place = read_placement(arguments.span("--shard"), options.output);
    options.shard = place.shard;
    context.node = place.node;
    options.output = shard_path(options.output, *options.shard);
  }
  context.threads = arguments.has("--threads")
                        ? static_cast<int>(arguments.whole("--threads", 1, limits::threads))
                        : context.node.threads();
  options.overwrite = arguments.has("--overwrite");
  Sweep sweep = read_sweep_argument(arguments, context);
  stop_on_signals(context);
  run_into_file(std::move(sweep), options, context);
}

}  // namespace

Command run_command() {
  return {
      "run", "Run a sweep into an HDF5 file, resuming it if it was interrupted",
      "episweep run dengue-treatment -o dengue.h5 --set mu_V=0.6",
      sweep_options() +
          Options{{"-o,--output", "FILE", "The result file (default: the sweep's name, with .h5)"},
                  {"--backend", "NAME", "auto (default), cpu or cuda"},
                  {"--threads", "N", "CPU threads (default: all that the job is allowed)"},
                  {"--devices", "LIST", "The GPUs to use, as in 0,2 (default: all)"},
                  {"--shard", "I/N|auto",
                   "Solve only part I, from 0, of N; auto asks srun, mpirun or the job array"},
                  {"--overwrite", "", "Start afresh, replacing any result of that name"}},
      do_run};
}

}  // namespace episweep::cli

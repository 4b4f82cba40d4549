#include "host/run/run.hpp"

#include "host/cluster/launcher.hpp"
#include "host/commands/commands.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/shards.hpp"

namespace episweep {
namespace {

void do_run(const Arguments& arguments, Caller& caller) {
  RunOptions options;
  options.output = read_output(arguments, arguments.text("SWEEP"), ".h5");
  if (arguments.has("--shard")) {
    const Placement place = read_placement(arguments.span("--shard"), options.output);
    options.shard = place.shard;
    caller.node = place.node;
    options.output = shard_path(options.output, *options.shard);
  }
  read_hardware(arguments, caller);
  options.overwrite = arguments.has("--overwrite");
  const Sweep sweep = read_sweep_argument(arguments, caller);
  caller.before_writing_a_result();
  run_into_file(sweep, options, caller);
}

}  // namespace

Command run_command() {
  return {"run", "Run a sweep into an HDF5 file, resuming it if it was interrupted",
          "episweep run dengue-treatment -o dengue.h5 --set mu_V=0.6",
          sweep_options() +
              Options{{"-o,--output", "FILE",
                       "The result file (default: the sweep's name, with .h5)"}} +
              hardware_options() +
              Options{{"--shard", "I/N|auto",
                       "Solve only part I, from 0, of N; auto asks srun, mpirun or the job array"},
                      {"--overwrite", "", "Start afresh, replacing any result of that name"}},
          do_run};
}

}  // namespace episweep

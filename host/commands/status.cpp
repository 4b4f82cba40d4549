#include "host/run/status.hpp"

#include "host/commands/commands.hpp"
#include "host/interface/common_options.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

void do_status(const Arguments& arguments, Caller& caller) {
  const StatusReport report = status_of(arguments.text("RESULT"), caller);
  caller.print(report.text);
  caller.tell(report.diagnostics);
  if (report.damaged) {
    throw EnvironmentError(
        "there is damage; run or submit the sweep again to recompute just the damaged blocks");
  }
}

}  // namespace

Command status_command() {
  return {"status",
          "Show the progress of a result or its shards, and verify every checksum",
          "episweep status study.h5",
          {result_option()},
          do_status};
}

}  // namespace episweep

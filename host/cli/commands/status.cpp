#include "host/run/status.hpp"

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/printing.hpp"
#include "host/support/errors.hpp"

namespace episweep::cli {
namespace {

void do_status(const Arguments& arguments, Context& context) {
  const StatusReport report = status_of(arguments.text("RESULT"), context);
  print(report.text);
  if (!report.warning.empty()) {
    context.warn(report.warning);
  }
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

}  // namespace episweep::cli

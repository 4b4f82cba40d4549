#include "host/cli/analysis_options.hpp"

#include "host/cli/common_options.hpp"
#include "host/sweep/solver.hpp"

namespace episweep::cli {

Options analysis_options() {
  return {result_option(),
          where_option(),
          {"--backend", "NAME",
           "Where the statistics run: cpu (default), or cuda in a build that has them"}};
}

Options quantity_options() {
  return {{"--outputs", "NAMES", "Only these outputs, or trajectories"},
          {"--over-time", "", "The saved trajectories at each time, in place of the outputs"}};
}

Selection read_selection(const Arguments& arguments) {
  return {arguments.spans("--where"), arguments.list("--outputs"), arguments.has("--over-time")};
}

double read_share(const Span& text) {
  const bool percent = text.text().ends_with('%');
  const double share = constant_value({text.source, text.offset, text.length - (percent ? 1 : 0)}) /
                       (percent ? 100 : 1);
  if (share < 0 || share > 1) {
    text.fail("this is not a share from 0 to 1", "write 0.95 or 95%");
  }
  return share;
}

}  // namespace episweep::cli

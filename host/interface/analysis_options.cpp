#include "host/interface/analysis_options.hpp"

#include "host/interface/common_options.hpp"
#include "host/problem/solver.hpp"
#include "host/support/options.hpp"

namespace episweep {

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

Options target_options(Option::Count count) {
  return {{"--target", "\"OUTPUT < X\"", "Comparisons by <, <=, > or >=, joined by `and` and `or`",
           count},
          {"--probability", "P", "The share of the samples that must meet it (default 0.95)"}};
}

double read_probability(const Arguments& arguments) {
  if (!arguments.has("--probability")) {
    return 0.95;
  }
  const Span given = arguments.span("--probability");
  if (!arguments.has("--target")) {
    given.fail("this is the probability of meeting a target", "give one with " + option("target"));
  }
  if (read_share(given) == 0) {
    given.fail("every value meets a probability of 0", "try 0.5 or 0.95");
  }
  return read_share(given);
}

Options cost_options(Option::Count count) {
  return {{"--cost", "EXPRESSION", "What a choice costs, in outputs and parameters", count},
          {"--burden", "EXPRESSION", "What it is meant to lower, such as deaths", count}};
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

}  // namespace episweep

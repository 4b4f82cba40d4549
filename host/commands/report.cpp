#include <fmt/format.h>

#include <filesystem>
#include <string>

#include "host/commands/commands.hpp"
#include "host/interface/common_options.hpp"
#include "host/report/page.hpp"
#include "host/store/block_scan.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

ReportOptions read_report_options(const Arguments& arguments) {
  ReportOptions options{arguments.spans("--where"),     arguments.spans("--contour"),
                        arguments.any_span("--target"), read_probability(arguments),
                        arguments.any_span("--over"),   arguments.any_span("--minimize"),
                        arguments.any_span("--cost"),   arguments.any_span("--burden"),
                        arguments.list("--by"),         read_prices(arguments),
                        arguments.has("--evppi"),       arguments.list("--log")};
  if (options.over && !options.target) {
    throw InputError(option("over") + " says which axis is to meet a target; give that with " +
                     option("target"));
  }
  if (options.target && !options.over && !options.minimize) {
    throw InputError(fmt::format(
        "{} needs a question: give {} for how much is enough, or {} for the cheapest mix",
        option("target"), option("over", "AXIS"), option("minimize", "COST")));
  }
  if (options.cost.has_value() != options.burden.has_value()) {
    throw InputError(option("cost") + " and " + option("burden") + " go together; give both");
  }
  return options;
}

std::string page_of(const std::filesystem::path& file, const ReportOptions& options,
                    const Caller& caller) {
  if (!is_fit_file(file)) {
    return report_page(open_finished(file, caller), options, caller);
  }
  if (!options.where.empty() || !options.contours.empty() || options.target || options.minimize ||
      options.cost || options.asks_of_costs() || !options.logarithmic.empty()) {
    throw InputError(
        "'" + file.string() +
        "' is a fit, which has no axes; sweep its draws with design = \"posterior\" first");
  }
  return fit_page(read_fit(file), file.filename(), caller);
}

void do_report(const Arguments& arguments, Caller& caller) {
  const std::filesystem::path output = read_output(arguments, arguments.text("RESULT"), ".html");
  check_plain_output(output, arguments.text("RESULT"));
  caller.target = read_backend(arguments);
  const std::string page =
      page_of(arguments.text("RESULT"), read_report_options(arguments), caller);
  write_page(output, page, caller);
}

}  // namespace

Command report_command() {
  return {
      "report", "Write one HTML page of plots, for a result or a fit",
      "episweep report dengue-uncertainty.h5 -o dengue.html",
      analysis_options() +
          Options{
              {"-o,--output", "FILE", "The page (default: the result's name, with .html)"},
              {"--contour", "\"OUTPUT=VALUE\"", "A line on the heat maps; repeatable",
               Option::Count::repeatable},
              {"--log", "NAMES", "Draw these outputs or trajectories on a logarithmic scale"},
              {"--over", "AXIS", "Say how much of this axis meets the target"},
              {"--minimize", "EXPRESSION", "Say which mix meets the target at the least of this"}} +
          target_options(Option::Count::optional) + cost_options(Option::Count::optional),
      do_report};
}

}  // namespace episweep

#include <fmt/core.h>

#include <filesystem>
#include <string>

#include "host/cli/analysis_options.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/report/page.hpp"
#include "host/store/survey.hpp"

namespace episweep::cli {
namespace {

void do_report(const Arguments& arguments, Context& context) {
  const std::filesystem::path output = read_output(arguments, arguments.text("RESULT"), ".html");
  check_plain_output(output, arguments.text("RESULT"));
  context.target = read_backend(arguments);
  const ResultFile result = open_finished(arguments.text("RESULT"), context);
  const std::string page = report_page(result, arguments.spans("--where"), context);
  write_output(output, page);
  context.note(fmt::format("wrote '{}' ({}); open it in a browser", output.string(),
                           bytes_text(static_cast<double>(page.size()))));
}

}  // namespace

Command report_command() {
  return {"report", "Write one HTML page of plots",
          "episweep report dengue-uncertainty.h5 -o dengue.html",
          analysis_options() +
              Options{{"-o,--output", "FILE", "The page (default: the result's name, with .html)"}},
          do_report};
}

}  // namespace episweep::cli

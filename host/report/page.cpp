#include "host/report/page.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/analysis/sensitivity.hpp"
#include "host/report/figures.hpp"
#include "host/report/group_figures.hpp"
#include "host/report/markup.hpp"
#include "host/report/plots.hpp"
#include "host/report/study.hpp"
#include "host/run/audit.hpp"
#include "host/store/status.hpp"
#include "host/store/tally.hpp"
#include "host/sweep/draws.hpp"
#include "host/sweep/r0_remarks.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

/// Figures past this are left out, and the page says so.
constexpr std::size_t most_figure_bytes = 3'800'000;
constexpr std::size_t most_quoted_characters = 50'000;
constexpr std::size_t failures_listed = 10;

constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 Helvetica, Arial, sans-serif; color: #222; background: #fff; max-width: 1000px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #ccc; break-after: avoid }
figure { display: inline-block; vertical-align: top; width: 480px; max-width: 100%; margin: 0 8px 20px 0; break-inside: avoid }
svg { max-width: 100%; height: auto } figcaption { font-size: 13px; color: #444 }
button { font-size: 12px; cursor: pointer } table { border-collapse: collapse; margin: .8em 0; font-size: 14px }
th, td { text-align: left; padding: 3px 18px 3px 0; border-bottom: 1px solid #e6e6e6; overflow-wrap: normal }
pre { font-size: 12px; background: #f6f6f6; padding: 1em; white-space: pre-wrap }
strong { display: block; border-left: 4px solid #d55e00; padding: .4em .8em; margin: .6em 0; background: #fdf1e7 }
@media print { body { margin: 0; font-size: 11pt } button { display: none } figure { width: 47%; margin-right: 2% } }
</style>
<script>
addEventListener("click", ({ target }) => {
  if (!target.dataset.file) return;
  const picture = new XMLSerializer().serializeToString(target.closest("figure").querySelector("svg"));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([picture], { type: "image/svg+xml" }));
  link.download = target.dataset.file.replace(/[^\p{L}\p{N}_.]+/gu, "-") + ".svg";
  link.click();
});
</script>
)";

class Page {
 public:
  Page(const Results& results, const std::vector<Span>& conditions, const Context& context)
      : tally_(tally_of(results)),
        study_(results, statistics_for(context), conditions),
        description_(study_.description) {}

  std::string write() {
    write_opening();
    section("Trajectories", trajectory_figures(study_));
    section("Trajectories by group", group_trajectory_figures(study_));
    section("Outputs", output_figures(study_));
    write_values();
    section("Outputs by group", group_output_figures(study_));
    section("Two axes at once", heat_maps(study_));
    if (description_.has_samples()) {
      Sensitivity sensitivity(study_.results, study_.backend, {});
      section("Sensitivity", index_figures(study_, sensitivity), sensitivity.explanation());
      section("Sensitivity by group", group_index_figures(study_, sensitivity));
      section("Sensitivity over time", index_over_time_figures(study_, sensitivity));
    }
    write_failures();
    write_audit();
    write_origin();
    return html_ + "</body></html>\n";
  }

 private:
  void write_opening() {
    const std::string comment = shortened(opening_comment(description_.origin.sweep), 300);
    const std::string title = comment.empty() ? description_.sweep_name : comment;
    html_ =
        std::string(page_head) + element("title", title) + "</head><body>\n" + element("h1", title);
    html_ += element("p", shortened(opening_comment(description_.origin.model), 1000));
    Names factors;
    for (const ResultAxis& axis : description_.axes) {
      factors.push_back(fmt::format("{} of {}", counted(axis.size, "value"), axis.name));
    }
    if (description_.has_samples()) {
      factors.push_back(fmt::format("{} ({}, seed {})", counted(description_.samples, "sample"),
                                    description_.design, description_.origin.seed));
    }
    html_ +=
        element("p", fmt::format("{}{}. Solved by {} in {}.", counted(description_.rows(), "row"),
                                 factors.empty() ? "" : ": " + joined(factors, " × "),
                                 description_.method, description_.precision));
    if (tally_.failed() > 0) {
      html_ += element(
          "strong", counted(tally_.failed(), "row") + " failed. Medians and bands leave them out.");
    }
    if (const std::string warning = audit_warning(study_.results.audit()); !warning.empty()) {
      html_ += element("strong", "Warning: " + warning + ".");
    }
    write_remarks();
    if (std::max(study_.datasets(Role::output).size(), study_.datasets(Role::trajectory).size()) >
        most_columns_shown) {
      html_ += element("p", fmt::format("Figures show the first {} outputs and trajectories.",
                                        most_columns_shown));
    }
  }

  void write_remarks() {
    const System system = build_system(study_.sweep);
    for (const Names& warnings :
         {study_.sweep.model->warnings(), r0_warnings(study_.sweep, system)}) {
      for (const std::string& warning : warnings) {
        html_ += element("strong", "Warning: " + warning + ".");
      }
    }
    if (const std::string text = r0_time_note(study_.sweep, system); !text.empty()) {
      html_ += element("strong", "Note: " + text + ".");
    }
  }

  void add(const Figures& figures) {
    std::size_t left_out = 0;
    for (const Figure& figure : figures) {
      if (html_.size() + figure.svg.size() > most_figure_bytes) {
        ++left_out;
        continue;
      }
      const std::string button =
          figure.svg.empty()
              ? ""
              : R"( <button data-file=")" + escaped(figure.name) + R"(">Save SVG</button>)";
      html_ += fmt::format("<figure>{}<figcaption>{}{}</figcaption></figure>\n", figure.svg,
                           escaped(shortened(figure.caption, 1000)), button);
    }
    if (left_out > 0) {
      html_ += element("p", counted(left_out, "more figure") +
                                " would make the page too large; --where narrows it.");
    }
  }

  void section(std::string_view title, const Figures& figures, std::string_view introduction = "") {
    if (!figures.empty()) {
      html_ += element("h2", title) + (introduction.empty() ? "" : element("p", introduction));
      add(figures);
    }
  }

  void write_values() {
    const Contrast contrast = study_.contrast(most_series);
    std::vector<Names> rows{{"Output"}};
    for (const auto& [label, point] : contrast.points) {
      rows[0].push_back(label.empty() ? "Value" : label);
    }
    std::vector<std::size_t> columns = study_.labels.allowed(description_.columns_of(Role::output));
    // Totals come before the entries of groups.
    std::ranges::sort(columns, {}, [&](std::size_t column) {
      return std::pair(!description_.columns[column].array.empty(), column);
    });
    for (const std::size_t column : columns) {
      if (rows.size() > 5 * most_columns_shown) {
        break;
      }
      rows.push_back({study_.column_name(column)});
      for (const auto& [label, point] : contrast.points) {
        const Estimate band = study_.band({column, point});
        rows.back().push_back(
            description_.samples > 1
                ? fmt::format("{:.5g} ({:.5g} to {:.5g})", band.value, band.low, band.high)
                : fmt::format("{:.6g}", band.value));
      }
    }
    if (rows.size() > 1) {
      html_ += study_.free.empty() ? element("h2", "Outputs") : "";
      html_ += html_table(rows) +
               element("small", study_.band_text(Role::output) + study_.held_text(contrast.axes));
    }
  }

  std::vector<Names> first_failures() {
    std::vector<Names> rows{{"Row", "Status", "Parameters"}};
    const Draws draws(study_.sweep);
    const Names inputs = study_.sweep.inputs();
    for (std::uint64_t first = 0; first < description_.rows() && rows.size() <= failures_listed;
         first += description_.block_rows) {
      const std::vector<double> codes = study_.results.read(
          description_.status_column(), description_.rows_of({first / description_.block_rows, 1}));
      for (std::size_t i = 0; i < codes.size() && rows.size() <= failures_listed; ++i) {
        if (codes[i] != double{kernel::ok}) {
          const std::vector<double> values = draws.row(first + i);
          Names settings;
          for (std::size_t j = 0; j < values.size(); ++j) {
            settings.insert(settings.end(), std::isnan(values[j]) ? 0 : 1,
                            fmt::format("{} = {:.6g}", inputs[j], values[j]));
          }
          rows.push_back({std::to_string(first + i),
                          std::string(status_text(static_cast<std::size_t>(codes[i])).name),
                          joined(settings)});
        }
      }
    }
    return rows;
  }

  void write_failures() {
    html_ += element("h2", "Failed rows and the audit") +
             element("pre", shortened(outcome_text(description_, tally_, study_.results.audit()),
                                      most_quoted_characters));
    if (tally_.failed() > 0) {
      add(failure_figures(study_));
      html_ += element("p", "The first that failed:") + html_table(first_failures());
    }
  }

  void write_audit() {
    html_ += element("p",
                     "The audit solved those rows on the CPU in float64, at a far tighter "
                     "tolerance, and compared them with the file.");
  }

  void write_origin() {
    const std::string file = shell_word(study_.results.path().filename().string());
    std::string flags =
        description_.has_samples() ? fmt::format(" --seed {}", description_.origin.seed) : "";
    for (const auto& assignment : description_.origin.overrides) {
      flags += " --set " + shell_word(assignment);
    }
    html_ += element("h2", "Repeating the run");
    const std::string made = "It was made by episweep " + description_.program_version + ".";
    if (study_.results.path().empty()) {
      html_ += element("p", made + " From the two texts below and any tables that they name:");
    } else {
      html_ += element("p", made + " The result file holds all that is needed:");
      html_ += element("pre", "episweep run " + file + " -o again.h5");
      html_ += element("p", "Or, from the two texts below and any tables that they name:");
    }
    html_ += element("pre", shortened("episweep run " + shell_word(description_.sweep_name) + flags,
                                      most_quoted_characters));
    html_ += element("h3", description_.sweep_name) +
             element("pre", shortened(description_.origin.sweep, most_quoted_characters));
    html_ += element("h3", "The model") +
             element("pre", shortened(description_.origin.model, most_quoted_characters));
  }

  Tally tally_;
  Study study_;
  const Description& description_;
  std::string html_;
};

}  // namespace

std::string report_page(const Results& results, const std::vector<Span>& conditions,
                        const Context& context) {
  return Page(results, conditions, context).write();
}

}  // namespace episweep

#include "host/report/page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/analysis/design_warnings.hpp"
#include "host/analysis/sensitivity.hpp"
#include "host/design/draws.hpp"
#include "host/report/decisions.hpp"
#include "host/report/diagram.hpp"
#include "host/report/figures.hpp"
#include "host/report/group_figures.hpp"
#include "host/report/index_figures.hpp"
#include "host/report/result_view.hpp"
#include "host/report/schedule_figures.hpp"
#include "host/run/describe.hpp"
#include "host/store/status.hpp"
#include "host/store/tally.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

constexpr std::size_t failures_listed = 10;

class Page {
 public:
  Page(const ResultFile& results, const ReportOptions& options, const Context& context)
      : options_(options),

        tally_(tally_of(results)),
        view_(results, statistics_for(context), options.where),
        description_(view_.description),
        page_(title_of(view_.sweep.title, description_.sweep_name, description_.origin)),
        context_(page_.showing(context)) {}

  std::string write() {
    for (const Span& name : options_.logarithmic) {
      const bool is_saved = std::ranges::count(view_.sweep.problem.trajectories,
                                               trimmed(name.text()), &Output::dataset) > 0;
      for (const std::size_t column :
           description_.columns_named(name, is_saved ? Role::trajectory : Role::output)) {
        view_.logarithmic.insert(column);
      }
    }
    write_opening();
    add_diagram(page_, *view_.sweep.problem.model);
    const std::vector<Level> levels = levels_to_draw(view_, options_.contours, context_);
    add_decisions(page_, view_, options_, context_);
    view_.sweep.controls.empty() ? page_.section("Trajectories", trajectory_figures(view_))
                                 : add_schedules(page_, view_, context_);
    page_.section("Trajectories by group", group_trajectory_figures(view_));
    page_.section("Outputs", output_figures(view_, levels));
    write_values();
    page_.section("Outputs by group", group_output_figures(view_));
    page_.section("Two axes at once", heat_maps(view_, levels));
    if (description_.has_samples()) {
      write_sensitivity();
    }
    write_failures();
    write_audit();
    write_origin();
    return page_.html();
  }

 private:
  void write_opening() {
    page_.paragraph(shortened(opening_comment(description_.origin.model), 1000));
    Names factors;
    for (const ResultAxis& axis : description_.axes) {
      factors.push_back(fmt::format("{} of {}", counted(axis.size, "value"), axis.name));
    }
    if (description_.has_samples()) {
      factors.push_back(fmt::format("{} ({}, seed {})", counted(description_.draws(), "sample"),
                                    description_.design, description_.origin.seed));
    }
    if (const auto seed = description_.origin.replicate_seed) {
      factors.push_back(
          fmt::format("{} (seed {})", counted(description_.replicates, "replicate"), *seed));
    }
    page_.paragraph(fmt::format("{}{}. Solved by {} in {}.", counted(description_.rows(), "row"),
                                factors.empty() ? "" : ": " + joined(factors, " × "),
                                description_.method, description_.precision));
    page_.paragraph(
        description_.has_rows
            ? ""
            : "The result keeps summaries in place of its rows. Each median and band is "
              "right to 0.1% of its value or of its rank.");
    tell_of_result(view_.results, context_);
    context_.tell(view_.is_oneway() ? Diagnostics{} : design_warnings(view_.sweep.design));
    page_.paragraph(view_.logarithmic.empty()
                        ? ""
                        : "A logarithmic axis has no place for 0 or less. A median there is left "
                          "out, and a band that goes there stops at the end of the axis.");
    page_.paragraph(tally_.failed() > 0 ? counted(tally_.failed(), "row") +
                                              " failed. Medians and bands leave them out."
                                        : "");
    if (std::max(view_.datasets(Role::output).size(), view_.datasets(Role::trajectory).size()) >
        most_columns_shown) {
      page_.paragraph(
          fmt::format("Figures show the first {} outputs and trajectories.", most_columns_shown));
    }
  }

  void write_sensitivity() {
    if (!description_.has_rows && description_.design != "saltelli") {
      page_.heading("Sensitivity");
      page_.paragraph(
          "The indices of this design need the rows. Those of the design \"saltelli\" do not.");
      return;
    }
    Sensitivity sensitivity(view_.results, view_.backend, {});
    page_.section("Sensitivity", index_figures(view_, sensitivity), sensitivity.explanation());
    context_.warn_of_each(Concern::study, sensitivity.warnings());
    page_.section("The samples behind the correlations", scatter_figures(view_, sensitivity),
                  "A partial rank correlation means something only where the response rises or "
                  "falls steadily.");
    if (!view_.is_oneway()) {
      page_.section("Sensitivity by group", group_index_figures(view_, sensitivity));
    }
    if (!view_.is_oneway() && description_.has_rows) {
      page_.section("Sensitivity over time", index_over_time_figures(view_, sensitivity));
    }
  }

  void write_values() {
    const Contrast contrast = view_.contrast(most_series);
    std::vector<Names> rows{{"Output"}};
    for (const auto& [label, point] : contrast.points) {
      rows[0].push_back(label.empty() ? "Value" : label);
    }
    std::vector<std::size_t> columns = view_.labels.allowed(description_.columns_of(Role::output));
    // Totals come before the entries of groups.
    std::ranges::sort(columns, {}, [&](std::size_t column) {
      return std::pair(!description_.columns[column].array.empty(), column);
    });
    for (const std::size_t column : columns) {
      if (rows.size() > 5 * most_columns_shown) {
        break;
      }
      rows.push_back({capitalised(view_.column_words(column).title)});
      for (const auto& [label, point] : contrast.points) {
        rows.back().push_back(view_.band_in_words({column, point}));
      }
    }
    if (rows.size() > 1) {
      if (view_.free.empty()) {
        page_.heading("Outputs");
      }
      page_.table(rows);
      page_.small_print(view_.band_text() + view_.held_text(contrast.axes));
    }
  }

  /// The codes of a block's failed rows, by their numbers. Without rows, only the first with each
  /// code is known.
  [[nodiscard]] std::map<std::uint64_t, std::size_t> failures_in(std::uint64_t block) const {
    const RowRange rows = description_.rows_of({block, 1});
    std::map<std::uint64_t, std::size_t> found;
    if (!description_.has_rows) {
      const std::vector<double> firsts =
          view_.results.read_point(description_.columns_of(Role::first)[0], block);
      for (std::size_t code = kernel::ok + 1; code < firsts.size(); ++code) {
        if (firsts[code] >= 0) {
          found[rows.first + static_cast<std::uint64_t>(firsts[code])] = code;
        }
      }
      return found;
    }
    const std::vector<double> codes = view_.results.read(description_.status_column(), rows);
    for (std::size_t i = 0; i < codes.size(); ++i) {
      if (codes[i] != double{kernel::ok}) {
        found[rows.first + i] = static_cast<std::size_t>(codes[i]);
      }
    }
    return found;
  }

  std::vector<Names> first_failures() {
    std::vector<Names> rows{{"Row", "Status", "Parameters"}};
    const Draws draws(view_.sweep.design);
    const Names inputs = view_.sweep.design.inputs();
    for (std::uint64_t block = 0;
         block < description_.blocks().count && rows.size() <= failures_listed; ++block) {
      for (const auto& [row, code] : failures_in(block)) {
        if (rows.size() > failures_listed) {
          break;
        }
        const std::vector<double> values = draws.row(row);
        Names settings;
        for (std::size_t j = 0; j < values.size(); ++j) {
          settings.insert(settings.end(),
                          std::isnan(values[j]) || inputs[j].starts_with(path_input) ? 0 : 1,
                          inputs[j] == scenario_number
                              ? "scenario " + description_.axes[0].labels.at(
                                                  static_cast<std::size_t>(std::fmax(values[j], 0)))
                              : fmt::format("{} = {:.6g}", inputs[j], values[j]));
        }
        rows.push_back(
            {std::to_string(row), std::string(status_text(code).name), joined(settings)});
      }
    }
    return rows;
  }

  void write_failures() {
    page_.heading("Failed rows and the audit");
    page_.quote(tally_text(description_, tally_) + "\n" + audit_text(view_.results.audit()));
    if (tally_.failed() > 0) {
      page_.add(failure_figures(view_));
      page_.paragraph(description_.has_rows ? "The first that failed:"
                                            : "The first that failed in each way, point by point:");
      page_.table(first_failures());
    }
  }

  void write_audit() {
    if (view_.results.audit().rows == 0) {
      return;
    }
    page_.paragraph(
        "The audit solved those rows on the CPU in float64, at a far tighter "
        "tolerance, and compared them with the file.");
  }

  void write_origin() {
    const std::string file = shell_word(view_.results.path().filename().string());
    std::string flags =
        description_.has_samples() ? fmt::format(" --seed {}", description_.origin.seed) : "";
    for (const auto& assignment : description_.origin.overrides) {
      flags += " --set " + shell_word(assignment);
    }
    page_.heading("Repeating the run");
    page_.paragraph("It was made by episweep " + description_.program_version +
                    ". The result file holds all that is needed:");
    page_.quote("episweep run " + file + " -o again.h5");
    page_.paragraph("Or, from the two texts below and any tables that they name:");
    for (const char* key : {"minimize", "target", "probability"}) {
      for (const std::string& text : comments_on_schedules(view_.sweep, key)) {
        flags += fmt::format(" --{} {}", key, shell_word(text));
      }
    }
    page_.quote(fmt::format("episweep {} {}{}", view_.sweep.controls.empty() ? "run" : "control",
                            shell_word(description_.sweep_name), flags));
    page_.quote(description_.sweep_name, description_.origin);
  }

  const ReportOptions& options_;

  Tally tally_;
  ResultView view_;
  const Description& description_;
  Document page_;
  Context context_;
  DiagnosticLog once_each_{context_};
};

}  // namespace

std::string report_page(const ResultFile& results, const ReportOptions& options,
                        const Context& context) {
  return Page(results, options, context).write();
}

}  // namespace episweep

#include "host/report/page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/analysis/sensitivity.hpp"
#include "host/report/decisions.hpp"
#include "host/report/figures.hpp"
#include "host/report/group_figures.hpp"
#include "host/report/index_figures.hpp"
#include "host/report/study.hpp"
#include "host/run/audit.hpp"
#include "host/store/status.hpp"
#include "host/store/tally.hpp"
#include "host/sweep/draws.hpp"
#include "host/sweep/fitted_with.hpp"
#include "host/sweep/r0_remarks.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

constexpr std::size_t failures_listed = 10;

class Page {
 public:
  Page(const Results& results, const ReportOptions& options, const Context& context)
      : options_(options),
        context_(context),
        tally_(tally_of(results)),
        study_(results, statistics_for(context), options.where),
        description_(study_.description),
        page_(title_of(study_.sweep.title, description_.sweep_name, description_.origin)) {}

  std::string write() {
    const std::vector<Level> levels = levels_to_draw(study_, options_.contours, context_);
    write_opening();
    add_decisions(page_, study_, options_, context_);
    page_.section("Trajectories", trajectory_figures(study_));
    page_.section("Trajectories by group", group_trajectory_figures(study_));
    page_.section("Outputs", output_figures(study_, levels));
    write_values();
    page_.section("Outputs by group", group_output_figures(study_));
    page_.section("Two axes at once", heat_maps(study_, levels));
    if (description_.has_samples()) {
      Sensitivity sensitivity(study_.results, study_.backend, {});
      page_.section("Sensitivity", index_figures(study_, sensitivity), sensitivity.explanation());
      page_.warn_of_each({sensitivity.doubt()});
      page_.section("The samples behind the correlations", scatter_figures(study_, sensitivity),
                    "A partial rank correlation means something only where the response rises or "
                    "falls steadily.");
      page_.section("Sensitivity by group", group_index_figures(study_, sensitivity));
      page_.section("Sensitivity over time", index_over_time_figures(study_, sensitivity));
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
      factors.push_back(fmt::format("{} ({}, seed {})", counted(description_.samples, "sample"),
                                    description_.design, description_.origin.seed));
    }
    page_.paragraph(fmt::format("{}{}. Solved by {} in {}.", counted(description_.rows(), "row"),
                                factors.empty() ? "" : ": " + joined(factors, " × "),
                                description_.method, description_.precision));
    if (tally_.failed() > 0) {
      page_.alert(counted(tally_.failed(), "row") + " failed. Medians and bands leave them out.");
    }
    page_.warn_of_each({audit_warning(study_.results.audit())});
    write_remarks();
    if (std::max(study_.datasets(Role::output).size(), study_.datasets(Role::trajectory).size()) >
        most_columns_shown) {
      page_.paragraph(
          fmt::format("Figures show the first {} outputs and trajectories.", most_columns_shown));
    }
  }

  void write_remarks() {
    const System system = build_system(study_.sweep);
    page_.warn_of_each(study_.sweep.model->warnings());
    page_.warn_of_each(warnings_from_fit(study_.sweep));
    page_.warn_of_each(r0_warnings(study_.sweep, system));
    if (const std::string text = r0_time_note(study_.sweep, system); !text.empty()) {
      page_.alert("Note: " + text + ".");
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
      rows.push_back({capitalised(study_.column_words(column).title)});
      for (const auto& [label, point] : contrast.points) {
        const Estimate band = study_.band({column, point});
        rows.back().push_back(band.low < band.high
                                  ? fmt::format("{} ({} to {})", readable(band.value),
                                                readable(band.low), readable(band.high))
                                  : readable(band.value, 6));
      }
    }
    if (rows.size() > 1) {
      if (study_.free.empty()) {
        page_.heading("Outputs");
      }
      page_.table(rows);
      page_.small_print(study_.band_text() + study_.held_text(contrast.axes));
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
    page_.heading("Failed rows and the audit");
    page_.quote(outcome_text(description_, tally_, study_.results.audit()));
    if (tally_.failed() > 0) {
      page_.add(failure_figures(study_));
      page_.paragraph("The first that failed:");
      page_.table(first_failures());
    }
  }

  void write_audit() {
    page_.paragraph(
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
    page_.heading("Repeating the run");
    const std::string made = "It was made by episweep " + description_.program_version + ".";
    if (study_.results.path().empty()) {
      page_.paragraph(made + " From the two texts below and any tables that they name:");
    } else {
      page_.paragraph(made + " The result file holds all that is needed:");
      page_.quote("episweep run " + file + " -o again.h5");
      page_.paragraph("Or, from the two texts below and any tables that they name:");
    }
    page_.quote("episweep run " + shell_word(description_.sweep_name) + flags);
    page_.quote(description_.sweep_name, description_.origin);
  }

  const ReportOptions& options_;
  const Context& context_;
  Tally tally_;
  Study study_;
  const Description& description_;
  Document page_;
};

}  // namespace

std::string report_page(const Results& results, const ReportOptions& options,
                        const Context& context) {
  return Page(results, options, context).write();
}

}  // namespace episweep


#include <cmath>
#include <functional>
#include <utility>

#include "host/analysis/bifurcations.hpp"
#include "host/report/figures.hpp"
#include "host/report/page.hpp"

namespace episweep {
namespace {

using Measure = std::function<double(const BranchPoint&)>;

/// A stretch between two points is as stable as whichever of them is no bifurcation.
TracePlot plot_of_branches(const Diagram& diagram, const Measure& x_of, const Measure& y_of) {
  TracePlot plot;
  for (const Branch& branch : diagram.branches) {
    for (std::size_t i = 0; i < branch.size(); ++i) {
      const BranchPoint& point = branch[i];
      const Spot spot{x_of(point), y_of(point)};
      if (!name_of(point.kind).empty()) {
        plot.callouts.push_back({spot, point.kind == BranchPoint::Kind::hopf
                                           ? "Hopf"
                                           : std::string(name_of(point.kind))});
      }
      if (i == 0) {
        continue;
      }
      const BranchPoint& plain = point.kind == BranchPoint::Kind::regular ? point : branch[i - 1];
      const bool stable = plain.equilibrium.max_real_eigenvalue < 0;
      const Trace next{stable ? "stable" : "unstable",
                       stable ? Trace::Style::line : Trace::Style::dashed,
                       stable ? 0U : 1U,
                       {{x_of(branch[i - 1]), y_of(branch[i - 1])}}};
      if (i == 1 || plot.traces.back().style != next.style) {
        plot.traces.push_back(next);
      }
      plot.traces.back().spots.push_back(spot);
    }
  }
  return plot;
}

}  // namespace

std::string bifurcation_page(const Model& model, const Diagram& diagram) {
  const Words parameter = words_for(model, diagram.range.name);
  Document page("Equilibria over " + parameter.title);
  page.paragraph(shortened(opening_comment(model.source().text), 1000));
  page.showing({}).warn_of_each(Concern::study, diagram.warnings);
  page.paragraph(joined(diagram.findings, " "));
  if (!diagram.needed.empty()) {
    page.alert(diagram.needed);
  }
  Figures figures;
  const auto add = [&](const Words& x, const Measure& x_of, const Words& y, const Measure& y_of) {
    TracePlot plot = plot_of_branches(diagram, x_of, y_of);
    plot.x_label = x.label;
    plot.y_label = y.label;
    plot.logarithmic_x = diagram.range.is_geometric();
    const std::string title = capitalised(y.title) + " at equilibrium, against " + x.title;
    figures.push_back(
        {title, svg_of(plot), title + ". Solid lines are stable, and dashed ones are not."});
  };
  const Measure value = [&](const BranchPoint& point) { return diagram.range.at(point.share); };
  const Measure infected = [&](const BranchPoint& point) {
    return point.x(diagram.infected).sum();
  };
  const Words all_infected{"All the infected", "all the infected"};
  add(parameter, value, all_infected, infected);
  if (diagram.r0_varies()) {
    add({"Basic reproduction number (R0)", "R0"}, &BranchPoint::r0, all_infected, infected);
  }
  page.section("The bifurcation diagram", std::exchange(figures, {}));
  for (std::size_t state = 0; state < model.states().size() && figures.size() < most_columns_shown;
       ++state) {
    const auto any = std::ranges::find_if_not(diagram.branches, &Branch::empty);
    if (any != diagram.branches.end() && !std::isnan(any->front().equilibrium.states[state])) {
      add(parameter, value, words_for(model, model.states()[state]),
          [&](const BranchPoint& point) { return point.equilibrium.states[state]; });
    }
  }
  page.section("State by state", figures);
  for (const std::string& remark : diagram.remarks) {
    page.paragraph(capitalised(remark) + ".");
  }
  page.heading("The model");
  page.quote(model.source().text);
  return page.html();
}

}  // namespace episweep
